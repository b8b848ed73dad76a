"""What SLURM's variables and a machine's GPUs are taken to mean. No process is started."""

import os

import pytest
import torch
from torch._subclasses import FakeTensorMode

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster import hardware
from seizurenet.runtime import devices, job
from seizurenet.transforms.base import in_float32


@pytest.fixture
def slurm(monkeypatch):
    def set_variables(**variables):
        for name, value in ({"PROCID": 0} | variables).items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    return set_variables


@pytest.fixture
def gpus(monkeypatch):
    def install(count, capability=(8, 0), built=("sm_75", "sm_80", "sm_90a")):
        answers = {
            "is_available": count > 0,
            "device_count": count,
            "get_device_capability": capability,
            "get_device_name": "Tesla",
            "get_arch_list": built,
            "is_bf16_supported": True,
        }
        for name, answer in answers.items():
            monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer, **__: answer)

    devices.uses_cuda.cache_clear()
    yield install
    devices.uses_cuda.cache_clear()


@pytest.mark.parametrize(
    ("variables", "shape"),
    [
        ({"NTASKS": 4}, (1, 4)),
        ({"NTASKS": 8, "NNODES": 2}, (2, 4)),
        ({"NTASKS": 8, "NTASKS_PER_NODE": 4}, (2, 4)),
        ({"NTASKS": 6, "STEP_TASKS_PER_NODE": "2(x3)", "TASK_PID": 9, "STEP_ID": 0}, (3, 2)),
        ({"NTASKS": 4, "TASK_PID": 9}, (1, "auto")),  # A script without srun runs once.
        ({"NTASKS": 4, "JOB_NAME": "bash"}, (1, "auto")),
        ({"NTASKS": 1}, (1, "auto")),
    ],
)
def test_the_job_gives_the_nodes_and_devices(slurm, variables, shape):
    slurm(**variables)
    arguments = hardware.fitted({"accelerator": "cpu"})
    assert (arguments["num_nodes"], arguments["devices"]) == shape


@pytest.mark.parametrize(
    ("variables", "seen", "line"),
    [
        ({"NTASKS": 4, "TASKS_PER_NODE": "3,1"}, 4, "--nodes` and `--ntasks-per-node"),
        ({"NTASKS": 2, "NNODES": 2}, 4, "#SBATCH --ntasks-per-node=4"),
        ({"NTASKS": 4}, 1, "#SBATCH --gres=gpu:4"),
    ],
)
def test_a_header_that_cannot_work_is_named(slurm, gpus, variables, seen, line):
    slurm(**variables)
    gpus(seen)
    with pytest.raises(SeizureNetError, match=line):
        hardware.fitted({})


@pytest.mark.parametrize(
    ("variables", "each"),
    [
        ({}, 16),
        ({"NTASKS": 4, "CPUS_PER_TASK": 3}, 3),
        ({"NTASKS": 1, "CPUS_PER_TASK": 8}, 2),
        ({"NTASKS": 4, "CPUS_ON_NODE": 4}, 1),
    ],
)
def test_four_processes_share_the_jobs_cpus_not_the_nodes(slurm, monkeypatch, variables, each):
    monkeypatch.setattr("joblib.cpu_count", lambda: 64)
    slurm(**variables)
    assert job.cpus_for_each(4) == each


@pytest.mark.parametrize(("capability", "remedy"), [((7, 0), "older"), ((12, 0), "newer")])
def test_a_gpu_that_torch_has_no_kernels_for(gpus, caplog, capability, remedy):
    gpus(1, capability, ("sm_75", "sm_80", "sm_90"))
    assert hardware.fitted({})["accelerator"] == "cpu"
    assert f"{remedy} CUDA" in caplog.text
    with pytest.raises(SeizureNetError, match="no kernels for the Tesla"):
        hardware.fitted({"accelerator": "gpu"})


@pytest.mark.parametrize("built", [("sm_80",), ("sm_70", "compute_70"), ("gfx90a",)])
def test_a_gpu_that_it_has_kernels_for(gpus, caplog, built):
    gpus(1, (8, 6), built)
    assert devices.uses_cuda()
    assert not caplog.text


@pytest.mark.parametrize("visible", ["0", ""])
def test_a_driver_that_is_too_old(gpus, tmp_path, monkeypatch, caplog, visible):
    gpus(0)
    (tmp_path / "nvidia-smi").write_text("#!/bin/sh\necho 'NVIDIA A100, 470.82'\n")
    (tmp_path / "nvidia-smi").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    assert not devices.uses_cuda()
    assert ("A100 with driver 470.82. Update the driver" in caplog.text) == bool(visible)


def test_float32_on_a_gpu_is_not_tf32():
    with FakeTensorMode():
        tensor = torch.empty(1, device="cuda")
    with in_float32(tensor):
        assert not torch.backends.cudnn.allow_tf32
    assert torch.backends.cudnn.allow_tf32
