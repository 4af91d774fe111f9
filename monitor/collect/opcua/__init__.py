"""OPC UA, polled or subscribed. It reads, browses and subscribes, and never writes or calls."""
