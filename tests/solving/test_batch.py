import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from samples import json_lines

import lexnash
from lexnash import generators


def instance_files(folder, count, agents=5, goods=12):
    paths = [folder / f"instance-{seed}.json" for seed in range(count)]
    for seed, path in enumerate(paths):
        lexnash.write(generators.random(agents, goods, phi=0.9, values="tight", seed=seed), path)
    return paths


def allocations(path):
    return {line["file"]: line["allocation"] for line in json_lines(path)}


class Fatal(lexnash.Instance):
    """Kills the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_dead_worker_costs_only_its_instance():
    instances = [generators.random(3, 6, seed=seed) for seed in range(5)]
    instances[1].__class__ = Fatal
    outcomes = dict(lexnash.solve_many(instances, jobs=2))
    assert "the worker died" in str(outcomes.pop(1))
    assert {k: result.allocation for k, result in outcomes.items()} == {
        k: lexnash.solve(instances[k]).allocation for k in (0, 2, 3, 4)
    }


def test_any_executor_will_do(tmp_path):
    sources = [*instance_files(tmp_path, 2), tmp_path / "missing.json", generators.random(4, 8)]
    with ThreadPoolExecutor(2) as executor:
        outcomes = dict(lexnash.solve_many(sources, executor=executor, max_goods=1))
    assert "no such file" in str(outcomes.pop(2))
    assert [max(map(len, result.allocation.values())) for result in outcomes.values()] == [1, 1, 1]


def test_a_second_run_does_only_what_failed_or_changed(run, tmp_path):
    paths = instance_files(tmp_path, 4)
    mended = paths[1].read_text()
    paths[1].write_text("{")
    first = run("batch", *paths, "-o", "out.jsonl", "--jobs", 1)
    assert (first.status, "3 solved, 0 done before, 1 failed" in first.err) == (1, True)
    assert [set(line) for line in json_lines(tmp_path / "out.jsonl") if "error" in line] == [{"file", "error"}]
    paths[1].write_text(mended)
    paths[2].write_text(mended)
    second = run("batch", *paths, "-o", "out.jsonl", "--jobs", 1)
    assert (second.status, "2 solved, 2 done before, 0 failed" in second.err) == (0, True)
    lines = json_lines(tmp_path / "out.jsonl")
    assert sorted(line["file"] for line in lines) == list(map(str, paths))
    assert all(lexnash.verify(lexnash.read(line["file"]), line).valid for line in lines)
    assert "other options" in run("batch", *paths, "-o", "out.jsonl", "--p", "-1").err


def test_a_file_that_is_no_batch_is_left_alone(run, tmp_path):
    (tmp_path / "notes.jsonl").write_text("precious")
    assert run("batch", *instance_files(tmp_path, 1), "-o", "notes.jsonl").status == 2
    assert (tmp_path / "notes.jsonl").read_text() == "precious"


def test_a_killed_batch_resumes_with_nothing_lost_or_doubled(tmp_path):
    paths, output = instance_files(tmp_path, 16, 15, 45), tmp_path / "out.jsonl"
    command = [sys.executable, "-m", "lexnash", "batch", *paths, "-o", output, "--jobs", "2"]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as batch:
        for _ in range(3):
            batch.stderr.readline()
        batch.kill()
    before = output.read_bytes()
    assert 3 <= before.count(b"\n") < len(paths)
    output.write_bytes(before + b'{"file": "torn')
    subprocess.run(command, check=True, capture_output=True)
    assert output.read_bytes().startswith(before[: before.rindex(b"\n")])
    assert len(json_lines(output)) == len(paths)
    assert allocations(output) == {str(path): lexnash.solve(lexnash.read(path)).allocation for path in paths}


@pytest.fixture
def scheduler(tmp_path):
    """A Dask scheduler and two workers on loopback, in a folder that has none of the instances."""
    folder = tmp_path / "cluster"
    folder.mkdir()
    dask, shared = (
        [sys.executable, "-m", "dask"],
        ["--host", "127.0.0.1", "--no-dashboard", "--scheduler-file", "s.json"],
    )
    commands = [[*dask, "scheduler", *shared, "--port", "0", "--dashboard-address", "127.0.0.1:0"]]
    commands += [[*dask, "worker", *shared, "--nthreads", "1", "--no-nanny", "--dashboard-address", "127.0.0.1:0"]] * 2
    processes = [subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) for command in commands]
    try:
        from distributed import Client

        for _ in range(600):
            if (folder / "s.json").exists() and (folder / "s.json").read_text().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads((folder / "s.json").read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_gives_the_results_of_a_local_run(run, tmp_path, scheduler):
    names = [path.name for path in instance_files(tmp_path, 8)]
    (tmp_path / "rules.json").write_text('{"max_goods": 2}')
    assert run("batch", *names, "--rules", "rules.json", "-o", "local.jsonl").status == 0
    assert run("batch", *names, "--rules", "rules.json", "-o", "dask.jsonl", "--scheduler", scheduler[0]).status == 0
    assert allocations(tmp_path / "dask.jsonl") == allocations(tmp_path / "local.jsonl")
    assert sorted(allocations(tmp_path / "dask.jsonl")) == names


def test_a_batch_ends_when_its_scheduler_stops_and_keeps_its_lines(tmp_path, scheduler):
    paths, output = instance_files(tmp_path, 40, 15, 45), tmp_path / "out.jsonl"
    command = [
        sys.executable,
        "-m",
        "lexnash",
        "batch",
        *paths,
        "-o",
        output,
        "--jobs",
        "1",
        "--scheduler",
        scheduler[0],
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as batch:
        while "[2/40]" not in batch.stderr.readline():
            assert batch.poll() is None
        scheduler[1].kill()
        try:
            complaint = batch.communicate(timeout=90)[1]
        finally:
            batch.kill()
    assert (batch.returncode, "has stopped" in complaint, "Traceback" in complaint) == (2, True, False), complaint
    assert 2 <= len(allocations(output)) < len(paths)
