import subprocess
import sys


def test_brainflow_loads_without_pkg_resources():
    script = (
        "import sys; sys.modules['pkg_resources'] = None;"
        "from eegsieve.acquisition.brainflow_library import load_brainflow;"
        "print(load_brainflow().BoardShim.get_sampling_rate(-1))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "250"
