import gc
import importlib.util
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, ThreadPoolExecutor

import cloudpickle
import numpy as np
import pytest

import cpso
from cpso.methods.names import PRESETS

BOX = [(-5, 5)] * 3
SPAWN = multiprocessing.get_context("spawn")
posix = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


def bits(result):
    return result.x.tobytes(), result.fun, result.nfev, result.nit, result.message


def run(fun=None, bounds=BOX, **options):
    fun = fun or (lambda x: np.sum((x - 1) * (x - 1), axis=-1))
    return cpso.minimize(fun, bounds, **{"max_evals": 130, "rng": 1, **options})


def logging_to(path, fails=lambda x: False):
    """An objective that leaves a line for each call, in whatever process."""

    def fun(x):
        with open(path, "a") as log:
            log.write(f"{os.getpid()}\n")
        if fails(x):
            raise ZeroDivisionError("the mesh collapsed", x.tolist())
        return x @ x

    return fun


@pytest.fixture(scope="module")
def process_pool():
    with ProcessPoolExecutor(2, SPAWN) as pool:
        yield pool


@pytest.fixture(scope="module")
def dask_executor():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client.get_executor()


@pytest.fixture(params=["count", "threads", "map", "unordered", "processes", "process map", "dask"])
def workers(request):
    match request.param:
        case "count":
            yield 2
        case "threads":
            with ThreadPoolExecutor(3) as pool:
                yield pool
        case "map":
            yield map
        case "unordered":
            yield lambda function, items: [function(item) for item in reversed(items)]
        case "processes":
            yield request.getfixturevalue("process_pool")
        case "process map":
            yield request.getfixturevalue("process_pool").map
        case "dask":
            yield request.getfixturevalue("dask_executor")


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_lambda_gives_the_same_bits_on_any_workers(workers, vectorized):
    assert bits(run(workers=workers, vectorized=vectorized, max_evals=90)) == bits(run(max_evals=90))


@pytest.mark.parametrize("method", PRESETS)
def test_every_preset_gives_the_same_bits_on_threads(method):
    with ThreadPoolExecutor(2) as pool:
        assert bits(run(method=method, workers=pool, max_evals=500)) == bits(
            run(method=method, max_evals=500)
        )


@pytest.mark.parametrize("method", PRESETS)
@pytest.mark.parametrize("bounds", [BOX, cpso.ordered("abcd", -5, 5) | {"n": cpso.Integer("a", "d")}])
def test_a_compiled_objective_gives_the_same_bits_on_threads(method, bounds):
    options = {"method": PRESETS[method](particles=300), "max_evals": 3001}
    alone, shared = (run(cpso.functions.rastrigin, bounds, workers=n, **options) for n in (1, 3))
    assert bits(shared) == bits(alone)


def test_a_compiled_objective_runs_on_threads_that_end_with_the_run():
    def count():
        return sum(thread.name == "cpso" for thread in threading.enumerate())

    seen = []
    run(cpso.functions.sphere, workers=3, callback=lambda _: seen.append(count()))
    assert (set(seen), count()) == ({2}, 0)


def test_a_compiled_benchmark_runs_on_an_executor(process_pool):
    assert bits(run(cpso.functions.ackley, workers=process_pool)) == bits(run(cpso.functions.ackley))


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_closure_with_keywords_and_args(vectorized, process_pool):
    space = {"a": (0, 9), "n": cpso.Integer("a", 9), "kind": cpso.Choice(["u", "v"])}
    shift = 2.5
    options = {"keywords": True, "args": (3,), "vectorized": vectorized}

    def fun(weight, a, n, kind):
        return weight * abs(a - shift) + n + (kind == "u")

    assert bits(run(fun, space, workers=process_pool, **options)) == bits(run(fun, space, **options))


@pytest.mark.parametrize("workers", ["threads", "dask"], indirect=True)
def test_the_objective_may_overwrite_its_point(workers):
    def fun(x):
        value, x[:] = x @ x, 99
        return value

    assert bits(run(fun, workers=workers, max_evals=45)) == bits(run(fun, max_evals=45))


def test_equal_points_are_each_evaluated(dask_executor, tmp_path):
    result = run(
        logging_to(tmp_path / "log"), [(1, 1)], workers=dask_executor, method="spso2011", max_evals=20
    )
    assert len((tmp_path / "log").read_text().split()) == result.nfev == 20


@pytest.mark.parametrize("workers", ["count", "processes"], indirect=True)
def test_each_process_unpickles_the_objective_once(workers, tmp_path):
    log = tmp_path / "log"

    class Model:
        def __getstate__(self):
            return True

        def __setstate__(self, _):
            with open(log, "a") as file:
                file.write(f"{os.getpid()}\n")

        def __call__(self, x):
            return x @ x

    run(Model(), workers=workers)
    loads = log.read_text().split()
    assert 1 <= len(loads) == len(set(loads)) <= 2


def test_a_worker_that_joins_late_is_sent_the_objective(process_pool):
    with ProcessPoolExecutor(1, SPAWN) as newcomer:
        pools = iter([process_pool])
        assert bits(run(workers=lambda *work: next(pools, newcomer).map(*work))) == bits(run())


def test_an_exception_arrives_as_itself_with_its_point_and_a_true_count(workers, tmp_path):
    seen = []
    run(lambda x: seen.append(x.tolist()) or x @ x, method="spso2011")
    fun = logging_to(tmp_path / "log", lambda x: x.tolist() == seen[50])
    with pytest.raises(ZeroDivisionError) as caught:
        run(fun, workers=workers, method="spso2011")
    assert caught.value.args == ("the mesh collapsed", seen[50])
    assert f"x0={seen[50][0]!r}" in caught.value.__notes__[-1]
    result = caught.value.result
    assert result.nfev == len((tmp_path / "log").read_text().split()) > 40
    assert result.fun == result.x @ result.x


def test_an_exception_that_does_not_pickle_keeps_its_class_and_traceback():
    class SolverError(Exception):
        def __init__(self, step, *, reason):
            super().__init__(f"step {step}: {reason}")
            self.step, self.lock = step, threading.Lock()

    def fun(x):
        raise SolverError(7, reason="diverged")

    with pytest.raises(SolverError, match="step 7: diverged") as caught:
        run(fun, workers=2)
    assert caught.value.step == 7
    assert "in fun" in str(caught.value.__cause__)


MODEL = """
class Diverged(Exception):
    pass
SHIFT = 1
def offset(x):
    return x - SHIFT
def cost(x):
    return offset(x) @ offset(x)
def fail(x):
    raise Diverged
"""


@pytest.fixture
def unforked():
    """With a second thread, workers are fresh interpreters."""
    over = threading.Event()
    thread = threading.Thread(target=over.wait)
    thread.start()
    yield
    over.set()
    thread.join()


def load_model(name, path, monkeypatch, text=MODEL):
    path.write_text(text)
    spec = importlib.util.spec_from_file_location(name, path)
    model = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, name, model)
    spec.loader.exec_module(model)
    return model


@pytest.mark.usefixtures("unforked")
@pytest.mark.parametrize("workers", ["count", "processes"], indirect=True)
@pytest.mark.parametrize("name", ["plugin", "no_package.plugin", "json.plugin", "colorsys"])
def test_a_module_loaded_from_a_path_reaches_fresh_interpreters(name, workers, tmp_path, monkeypatch):
    model = load_model(name, tmp_path / "model.py", monkeypatch)
    assert bits(run(model.cost, workers=workers)) == bits(run(model.cost))
    assert cloudpickle.list_registry_pickle_by_value() == set()


@pytest.mark.usefixtures("unforked")
def test_so_does_one_whose_namespace_package_has_a_namesake_on_the_path(tmp_path, monkeypatch):
    for folder in ("ours", "theirs/plugins"):
        (tmp_path / folder).mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "theirs")
    spec = importlib.util.spec_from_loader("plugins", None, is_package=True)
    spec.submodule_search_locations.append(str(tmp_path / "ours"))
    monkeypatch.setitem(sys.modules, "plugins", importlib.util.module_from_spec(spec))
    model = load_model("plugins.model", tmp_path / "ours" / "model.py", monkeypatch)
    assert bits(run(model.cost, workers=2)) == bits(run(model.cost))


@pytest.mark.usefixtures("unforked")
def test_such_a_module_may_be_used_whole_and_keeps_its_exceptions(tmp_path, monkeypatch):
    model = load_model("plugin", tmp_path / "model.py", monkeypatch)
    with pytest.raises(model.Diverged):
        run(lambda x: model.fail(x), workers=2)


@pytest.mark.usefixtures("unforked")
def test_a_module_that_can_be_imported_is_imported_by_each_worker(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    text = "import os\nPID = os.getpid()\ndef cost(x):\n    return float(PID == os.getpid())\n"
    model = load_model("on_the_path", tmp_path / "on_the_path.py", monkeypatch, text)
    assert run(model.cost, workers=2, max_evals=4).fun == 1


def test_a_bad_return_value_is_named(process_pool):
    with pytest.raises(TypeError, match="must return a real number; got NoneType"):
        run(lambda x: None, workers=process_pool)


def test_an_objective_that_does_not_pickle_is_refused_but_runs_on_threads():
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"must pickle.*ThreadPoolExecutor"):
        run(lambda x: lock and x @ x, workers=2)
    with ThreadPoolExecutor(2) as pool:
        assert run(lambda x: lock and x @ x, workers=pool).nfev == 130


def test_an_objective_that_does_not_unpickle_is_refused():
    class Model:
        def __reduce__(self):
            return int, ("no licence",)

        def __call__(self, x):
            return 0

    with pytest.raises(ValueError, match="no licence") as caught:
        run(Model(), workers=2)
    assert caught.value.result.nfev == 0


def test_a_dead_worker_is_an_error_with_the_point_and_the_best_result(tmp_path):
    fun = logging_to(tmp_path / "log", lambda x: x @ x < 2 and os._exit(3))
    with pytest.raises(RuntimeError, match="worker process died with exit code 3") as caught:
        run(fun, workers=2, max_evals=10_000)
    assert "at the point x0=" in caught.value.__notes__[0]
    assert caught.value.result.fun >= 2
    assert caught.value.result.nfev == len((tmp_path / "log").read_text().split())


def test_a_dead_worker_of_an_executor_is_an_error_with_the_best_result():
    with ProcessPoolExecutor(1, SPAWN) as pool, pytest.raises(BrokenExecutor) as caught:
        run(lambda x: os._exit(3) if x @ x < 2 else x @ x, workers=pool, max_evals=10_000)
    assert caught.value.result.fun >= 2


@posix
def test_ctrl_c_does_not_wait_for_the_calls_in_hand(tmp_path):
    parent, flag = os.getpid(), tmp_path / "flag"

    def fun(x):
        if x @ x < 2:
            os.close(os.open(flag, os.O_CREAT | os.O_EXCL))
            os.kill(parent, signal.SIGINT)
            time.sleep(30)
            flag.unlink()
        return x @ x

    with pytest.raises(KeyboardInterrupt) as caught:
        run(fun, workers=2, max_evals=10_000, method=cpso.methods.spso2011(synchronous=False))
    assert flag.exists()
    assert caught.value.result.fun >= 2


@posix
def test_ctrl_c_stops_a_compiled_run_on_threads():
    timer = threading.Timer(0.1, os.kill, (os.getpid(), signal.SIGINT))
    method = cpso.methods.spso2011(particles=500)
    with pytest.raises(KeyboardInterrupt) as caught:
        timer.start()
        run(cpso.functions.rastrigin, workers=2, method=method, max_evals=10**12)
    assert caught.value.result.nfev < 10**12


@posix
@pytest.mark.parametrize(("own", "runs"), [(True, 2), (False, 50)])
def test_runs_leave_no_processes_or_files_behind_and_a_pool_open(own, runs, process_pool):
    me = pytest.importorskip("psutil").Process()
    list(process_pool.map(time.sleep, [0.01] * 4))
    gc.collect()  # or files of earlier tests would close in the meantime

    def held():  # a cluster of an earlier test opens files for a moment now and then
        return len(me.children(recursive=True)), min(time.sleep(0.01) or me.num_fds() for _ in range(10))

    before = held()
    errors = []  # they hold on to the frames of their runs
    for k in range(runs):
        try:
            run(lambda x, k=k: 1 / (k % 2), workers=2 if own else process_pool, max_evals=4)
        except ZeroDivisionError as error:
            errors.append(error)
    assert len(errors) == runs // 2
    assert np.less_equal(held(), before).all()
    assert process_pool.submit(abs, -1).result() == 1


def run_script(tmp_path, text):
    """Run it in a process of its own, which unlike pytest's is sure to have one thread."""
    (tmp_path / "script.py").write_text(text)
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, capture_output=True, text=True, env=settings, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("thread", [False, True])
def test_a_script_needs_no_main_guard_and_is_forked_only_if_it_has_one_thread(thread, tmp_path):
    output = run_script(
        tmp_path,
        f"""
import _thread, sys, time, cpso, numpy as np
print("start")
sys.in_parent = True
if {thread}:
    _thread.start_new_thread(time.sleep, (600,))  # unknown to `threading`, as a library's would be
np.random.seed(1)
def fun(x):
    sys.stdout.write(f"{{hasattr(sys, 'in_parent')}},{{np.random.random()}}\\n")
    return x[0]
cpso.minimize(fun, [(0, 1)], workers=2, max_evals=4, method="spso2011")
""",
    )
    lines = output.split()
    lines.remove("start")
    forked, noise = zip(*(line.split(",") for line in lines), strict=True)
    assert forked == (str(sys.platform == "linux" and not thread),) * 4
    assert len(set(noise)) == 4


@posix
def test_ctrl_c_in_the_midst_of_a_look_at_a_worker_does_not_hang(tmp_path):
    output = run_script(
        tmp_path,
        """
import _thread, sys, time, cpso
_thread.start_new_thread(time.sleep, (600,))
def interrupt(frame, event, function):
    if event == "c_return" and function.__name__ == "acquire" and frame.f_code.co_name == "_internal_poll":
        raise KeyboardInterrupt
sys.setprofile(interrupt)
try:
    cpso.minimize(lambda x: time.sleep(600), [(0, 1)], workers=2, max_evals=2)
except KeyboardInterrupt:
    print("ended")
""",
    )
    assert output == "ended\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only forks start quickly enough")
def test_50_runs_that_end_in_every_way_leave_no_processes_or_files_behind(tmp_path):
    pytest.importorskip("psutil")
    output = run_script(
        tmp_path,
        """
import os, signal, time, cpso, psutil
me = psutil.Process()
parent, files, ends = me.pid, me.num_fds(), []
def interrupt(x):
    os.kill(parent, signal.SIGINT)
    time.sleep(600)
for fun, calls in [(sum, 9), (sum, 9), (lambda x: 1 / 0, 9), (lambda x: os._exit(1), 9), (interrupt, 1)] * 10:
    try:
        ends.append(cpso.minimize(fun, [(0, 1)], workers=2, max_evals=calls))
    except BaseException as error:
        ends.append(error)
print(len(me.children()), me.num_fds() - files, *(type(end).__name__ for end in ends))
""",
    )
    ends = ["Result", "Result", "ZeroDivisionError", "RuntimeError", "KeyboardInterrupt"]
    assert output.split() == ["0", "0", *ends * 10]


@pytest.mark.parametrize("workers", [0, -2, 1.5, 10**9, float("nan"), True, None, "2", ThreadPoolExecutor])
def test_a_bad_workers_is_refused(workers):
    with pytest.raises((TypeError, ValueError), match="workers must be a count"):
        run(workers=workers)


@pytest.mark.parametrize(
    "faulty", [lambda f, items: [], lambda f, items: [1.0] * len(items), lambda f, items: [f(items[0])] * 2]
)
def test_a_faulty_map_is_an_error(faulty):
    with pytest.raises((TypeError, ValueError), match=r"workers.* must"):
        run(workers=faulty)
