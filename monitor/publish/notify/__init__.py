"""Telling people of alarms, through Apprise.

A `Courier` serves one route. Its `Outbox` holds each `Notice` until every `Recipient` has had it.
"""
