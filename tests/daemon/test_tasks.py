import asyncio

from monitor.daemon.services import Service, Supervisor


async def settle():
    for _ in range(10):
        await asyncio.sleep(0)


async def test_only_the_tasks_whose_spec_changed_are_restarted(clock):
    starts = []

    def service(name, spec):
        async def run():
            starts.append(name)
            await asyncio.Event().wait()

        return Service(spec, run)

    supervisor = Supervisor(clock)
    await supervisor.keep({"same": service("same", 1), "changed": service("changed", 1)})
    await settle()
    await supervisor.keep({"same": service("same", 1), "changed": service("changed", 2)})
    await settle()
    await supervisor.keep({})
    assert starts == ["same", "changed", "changed"]


async def test_a_task_that_keeps_failing_is_retried_and_logged_once(clock, caplog):
    tries = []

    async def run():
        tries.append(clock.monotonic())
        raise OSError("the port is taken")

    supervisor = Supervisor(clock)
    await supervisor.keep({"serving": Service(1, run)})
    await settle()
    await supervisor.keep({})
    assert tries[:3] == [0, 5, 10]
    assert caplog.text.count("the port is taken") == 1
