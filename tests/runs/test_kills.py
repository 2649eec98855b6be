"""Real processes, stopped by real signals."""

import random
import signal
import time

import pytest
from repeats import long

import ffs

PASSAGE = ("U_high", "V_high")


def command(model, out, error):
    question = ["--from", PASSAGE[0], "--to", PASSAGE[1], "--error", error, "--seed", 3, "--method", "ffs"]
    return ["-m", "ffs.run", model, *question, "--workers", 1, "--out", out]


def phase(out):
    if any(out.rglob("*.partial")):
        return "writing"
    if any(out.rglob("result.json")):
        return "reporting"
    return "sampling" if any(out.rglob("plan/*.npz")) else "tuning" if any(out.glob("*.json")) else "starting"


@pytest.mark.parametrize("kills", [1, long(3), long(50)])
def test_killed_runs_end_in_the_digits_of_an_unbroken_one(
    kills, plane_file, tmp_path, spawn, wait_for, digits
):
    error = 0.2 if kills < 50 else 0.05
    ffs.simulate(ffs.load(plane_file), until=1, steps=1, workers=1)  # compile first
    unbroken = ffs.switching_rate(
        ffs.load(plane_file), *PASSAGE, method="ffs", error=error, seed=3, workers=1
    )
    assert unbroken.learned
    draw, phases, finished = random.Random(kills), [], 0
    while True:
        out = tmp_path / str(finished)
        (out / ".ffs-lock").unlink(missing_ok=True)  # so that its return shows when the run has started
        child = spawn(*command(plane_file, out, error))

        def seen(pattern, child=child, out=out):
            try:
                return child.poll() is not None or any(out.rglob(pattern))
            except FileNotFoundError:  # tuning's checkpoints were just removed
                return False

        if len(phases) < kills:
            wait_for(lambda: seen(".ffs-lock"), pause=0.001)
            if sampling := len(phases) >= 2 * kills / 3:  # which is brief beside tuning
                wait_for(lambda: seen("plan/*.npz"), pause=0.001)
            time.sleep(draw.uniform(0, 0.1 if sampling else 0.6) * unbroken.seconds)
            if len(phases) % 3 == 1:  # chance alone would seldom hit a write
                wait_for(lambda: seen("*.partial"), pause=0)
            child.kill()
        complaints = child.communicate()[1]
        assert not complaints
        if child.returncode == -signal.SIGKILL:
            phases.append(phase(out))
            continue
        assert child.returncode == 0
        assert digits(ffs.load_run(out)[PASSAGE]) == digits(unbroken)
        assert (out / "report.html").read_text().endswith("</html>\n")
        assert not any(out.rglob("*.partial"))
        finished += 1
        if len(phases) == kills:
            break
    print({name: phases.count(name) for name in phases}, f"in {finished} runs")
    assert kills < 50 or {"tuning", "sampling", "writing"} <= set(phases)


@pytest.mark.long
def test_a_killed_run_of_a_dividing_cell_resumes_to_the_same_digits(root, tmp_path, spawn, wait_for, digits):
    model, passage = root / "models/dividing/division.ant", ("n <= 20", "n >= 90")
    unbroken = ffs.switching_rate(ffs.load(model), *passage, method="ffs", error=0.05, seed=3, workers=1)
    words = ["-m", "ffs.run", model, "--from", passage[0], "--to", passage[1], "--error", 0.05, "--seed", 3]
    words += ["--method", "ffs", "--workers", 1, "--out", tmp_path]
    for reached in ("checkpoints/*/*", "plan/*.npz"):
        child = spawn(*words)
        wait_for(lambda reached=reached: any(tmp_path.rglob(reached)))
        child.kill()
        assert child.wait() == -signal.SIGKILL
    assert spawn(*words).wait() == 0
    resumed = ffs.load_run(tmp_path)[passage]
    assert digits(resumed) == digits(unbroken) and resumed.phases.equals(unbroken.phases)


@pytest.mark.parametrize("stop", [long(signal.SIGINT), signal.SIGTERM])
def test_a_signal_says_how_to_resume(stop, plane_file, tmp_path, spawn, wait_for):
    # A shell starts background jobs with SIGINT ignored, and children inherit that.
    child = spawn(
        *command(plane_file, tmp_path, 1e-4), preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for(lambda: any(tmp_path.glob("*/checkpoints/*/*")))
    with pytest.raises(ffs.InputError, match="in use by another process"):
        ffs.switching_rate(ffs.load(plane_file), *PASSAGE, out=tmp_path)
    child.send_signal(stop)
    expected = f"Interrupted. Finished work is kept in {tmp_path}. Run the same command to resume.\n"
    assert child.communicate(timeout=60) == ("", expected)
    assert child.returncode == 130
    with pytest.raises(ffs.InputError, match="not finished"):
        ffs.load_run(tmp_path)
