"""Each example runs as a user would run it. The HTML one is with the browser tests."""

import os
import subprocess
import sys
from pathlib import Path

import matplotlib.image

from support.headset import Headset
from support.service import PATIENCE_S, serve_in_thread

EXAMPLES = Path(__file__).parents[1] / "examples"


def command(name, *arguments):
    return [sys.executable, EXAMPLES / name, *arguments]


def test_print_commands_prints_each_command(tmp_path):
    with (
        serve_in_thread(Headset()) as service,
        subprocess.Popen(command("print_commands.py", service.url), cwd=tmp_path, stdout=subprocess.PIPE) as example,
    ):
        try:
            service.wait_for(clients=1, state="streaming")
            for armed in (True, False):
                service.http.patch("/v1/settings", json={"armed": armed})
            assert [example.stdout.readline().strip() for _ in range(2)] == [b"arm", b"disarm"]
        finally:
            example.kill()


def test_plot_signal_saves_a_picture_of_the_traces(tmp_path):
    with serve_in_thread(Headset(speed=2)) as service:
        environment = os.environ | {"MPLBACKEND": "Agg"}
        plot = command("plot_signal.py", service.url)
        subprocess.run(plot, cwd=tmp_path, env=environment, check=True, timeout=PATIENCE_S)
    picture = matplotlib.image.imread(tmp_path / "eeg.png")
    coloured = picture[..., 0] != picture[..., 2]
    assert coloured.mean() > 0.02


def test_read_lsl_gets_our_channels_in_microvolts_through_mne_lsl(tmp_path):
    with serve_in_thread(Headset(), lsl_out=True):
        output = subprocess.check_output(command("read_lsl.py"), cwd=tmp_path, text=True, timeout=PATIENCE_S)
    rms_uv = {line.split(":")[0]: float(line.split()[1]) for line in output.splitlines() if line.endswith(" uV")}
    assert list(rms_uv) == ["F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"]
    assert all(5 < value < 9 for value in rms_uv.values())
