"""Runs the tests once under coverage, then forks that warm process for each mutant.

Starting Python and importing the project takes far longer than the test that kills a mutant. So a slip in a
function is put in by swapping the function's code. Only one that acts on import, such as a constant's, has
its module imported again, with every module of ours that came after it.
"""

import gc
import json
import os
import re
import signal
import sys
import time
from collections import Counter, defaultdict
from contextlib import suppress
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path
from types import CodeType, FunctionType

import coverage
import pytest

from tests.mutation.mutants import mutants_of

OPTIONS = ["-q", "--tb=no", "--assert=plain", "-p", "no:cacheprovider", "--basetemp", "temporary"]
PROGRESS = Path("progress.txt")
"""The test that a child began last, which is the one that killed its mutant."""
CACHED = type(cache(print))


class Run:
    """A pytest plugin that takes over when the unchanged code has been through the tests."""

    def __init__(self, files, seconds, results, survivors_only):
        self.files, self.seconds, self.results, self.survivors_only = files, seconds, results, survivors_only
        self.coverage = coverage.Coverage(data_file=None, include=list(map(str, files)), config_file=False)
        self.coverage.set_option("run:core", "ctrace")
        self.durations, self.unusable = Counter(), set()
        self.proved = set()
        """Which of the two ways to put in a slip have passed the tests without one."""

    def start(self, tests):
        self.coverage.start()
        return pytest.main([*OPTIONS, *map(str, tests)], plugins=[self])

    def pytest_runtest_logstart(self, nodeid):
        self.coverage.switch_context(nodeid)

    def pytest_runtest_logreport(self, report):
        self.durations[report.nodeid] += report.duration
        if not report.passed:
            self.unusable.add(report.nodeid)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtestloop(self, session):
        finished = yield
        self.coverage.stop()
        self.session = session
        self.items = {item.nodeid: item for item in session.items if item.nodeid not in self.unusable}
        # A table's later cases count as dearer, so that one long table does not take all of the time.
        self.costs, spent = {}, Counter()
        for test in self.items:
            spent[test.partition("[")[0]] += self.durations[test]
            self.costs[test] = spent[test.partition("[")[0]]
        gc.unfreeze()  # a command freezes what it has imported, which hides that from get_objects
        self.functions = [one for one in gc.get_objects() if type(one) is FunctionType]
        self.caches = [one for one in gc.get_objects() if type(one) is CACHED]
        gc.freeze()
        print(f"\n{len(self.items)} tests; {len(self.unusable)} more did not pass, and are left out")
        total = Counter()
        for path in self.files:
            total += self.try_module(path)
        print(f"Score: {_score(total)}")
        return finished

    def try_module(self, path):
        kept = self.results / f"{'.'.join(path.parts)}.json"
        kept.parent.mkdir(parents=True, exist_ok=True)
        earlier = json.loads(kept.read_text()) if self.survivors_only and kept.exists() else {}
        reached = defaultdict(set)
        for line, tests in self.coverage.get_data().contexts_by_lineno(str(path.resolve())).items():
            reached[line].update(tests)
        outcomes, killers, began = Counter(), {}, time.monotonic()
        for mutant in mutants_of(path):
            mutated = mutant.mutated()
            try:
                compile(mutated, path, "exec")
            except SyntaxError:  # such as `if not found := ...`
                continue
            change = mutant.described(mutated)
            if earlier.get(change, "survived") == "survived":
                earlier[change] = self.try_mutant(mutant, mutated, reached, killers)
                kept.write_text(json.dumps(earlier, indent=1))
            outcomes[earlier[change]] += 1
            if earlier[change] == "survived":
                print(change, flush=True)
        if outcomes:
            print(f"{path}: {_score(outcomes)}, in {time.monotonic() - began:.0f} s", flush=True)
        return outcomes

    def try_mutant(self, mutant, mutated, reached, killers):
        """`killers` has the tests that killed others in its module, the latest last."""
        near = set().union(*(reached[line] for line in mutant.statement))
        on_import = "" in near or not mutant.in_function
        far = set()
        if on_import:
            near |= _readers(mutant, reached)
            far = self.items.keys() - near
        first = [test for test in reversed(killers) if test in near or test in far][:3]
        in_module = set().union(*reached.values())
        rest = sorted(
            (near | far) & (self.items.keys() - set(first)),
            key=lambda test: (test not in near, test not in in_module, self.costs[test]),
        )
        tests, spent = [], 0
        for test in first + rest:
            if spent < self.seconds:
                tests.append(test)
                spent += self.durations[test]
        if not tests:
            return "survived"
        limit = 5 + 2 * spent
        if on_import not in self.proved:
            self.proved.add(on_import)
            if self.in_child(mutant, mutant.source, tests, on_import, limit) != "survived":
                raise RuntimeError(f"with no slip in {mutant.path}, this fails: {PROGRESS.read_text()}")
        outcome = self.in_child(mutant, mutated, tests, on_import, limit)
        if outcome == "killed" and (killer := PROGRESS.read_text()):
            killers.pop(killer, None)
            killers[killer] = True
        return outcome

    def in_child(self, mutant, mutated, tests, on_import, limit):
        PROGRESS.write_text("")
        Path(cache_from_source(mutant.path)).unlink(missing_ok=True)
        mutant.path.write_text(mutated)
        sys.stdout.flush()
        if not (child := os.fork()):
            code = 2
            try:
                # Processor time, so that a busy machine kills no mutant; and the clock for one that waits.
                signal.setitimer(signal.ITIMER_PROF, limit)
                signal.alarm(int(10 * limit))
                sys.dont_write_bytecode = True
                for stream in (1, 2):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                code = self.run_tests(mutant, mutated, tests, on_import)
            finally:
                os._exit(code)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        mutant.path.write_text(mutant.source)
        if code == 2:
            raise RuntimeError(f"the runner itself failed on {mutant.described(mutated)}")
        return "timed out" if code < 0 else "killed" if code else "survived"

    def run_tests(self, mutant, mutated, tests, on_import):
        later = _modules_from(".".join(mutant.path.with_suffix("").parts))
        if on_import or not self.swap_code(mutant, mutated):
            _forget(later)
            files = dict.fromkeys(test.partition("::")[0] for test in tests)
            return int(pytest.main([*OPTIONS, *files], plugins=[FirstFailure(tests)]) != 0)
        for cached in self.caches:
            if getattr(cached, "__module__", None) in later:
                cached.cache_clear()
        plugins = self.session.config.pluginmanager
        plugins.unregister(self)
        plugins.unregister(name="terminalreporter")
        plugins.register(FirstFailure(tests))
        items = [self.items[test] for test in tests]
        for item, following in zip(items, [*items[1:], None], strict=True):
            item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        return 0

    def swap_code(self, mutant, mutated):
        """False if the slip changes the module's shape too much for that, or no function of it is found."""
        name = str(mutant.path.resolve())
        old, new = (list(_codes(compile(text, name, "exec"))) for text in (mutant.source, mutated))
        if [code.co_freevars for code in old] != [code.co_freevars for code in new]:
            return False
        swaps = dict(zip(old, new, strict=True))
        own = [function for function in self.functions if function.__code__.co_filename == name]
        for function in own:
            function.__code__ = swaps[function.__code__]
        return bool(own)


class FirstFailure:
    """A pytest plugin that runs the given tests in order, and ends the process at the first that fails."""

    def __init__(self, tests):
        self.tests = tests

    def pytest_collection_modifyitems(self, items):
        by_id = {item.nodeid: item for item in items}
        items[:] = [by_id[test] for test in self.tests if test in by_id]

    def pytest_runtest_logstart(self, nodeid):
        PROGRESS.write_text(nodeid)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, call):
        if call.excinfo:
            os._exit(1)


def _readers(mutant, reached):
    """The tests that reach a line of the module with the name that the mutant's statement sets."""
    lines = mutant.source.splitlines()
    name = re.search(r"\w+", lines[mutant.statement.start - 1])[0]
    return set().union(*(reached[number] for number, text in enumerate(lines, 1) if name in text))


def _modules_from(name):
    """That module, those of ours that finished importing after it, and all of the tests'."""
    ours = [one for one in sys.modules if one.startswith("monitor.")]
    later = ours[ours.index(name) :] if name in ours else []
    return {*later, *(one for one in sys.modules if one.startswith("tests."))}


def _forget(names):
    for name in names:
        if not hasattr(sys.modules[name], "__path__"):
            del sys.modules[name]
            package, _, module = name.rpartition(".")
            with suppress(AttributeError, KeyError):
                delattr(sys.modules[package], module)


def _codes(code):
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _score(outcomes):
    total = outcomes.total()
    killed = total - outcomes["survived"]
    return f"{killed} of {total} killed ({killed / max(total, 1):.1%}; {outcomes['timed out']} timed out)"
