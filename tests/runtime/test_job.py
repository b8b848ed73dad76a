"""What SLURM's variables and a machine's GPUs are taken to mean. No process is started."""

import os
import subprocess
from operator import attrgetter

import pytest
import torch
from pytorch_lightning.plugins.environments import SLURMEnvironment
from torch._subclasses import FakeTensorMode
from torch.nn import functional

from seizurenet.errors import SeizureNetError
from seizurenet.experiment.cluster import hardware
from seizurenet.runtime import devices, job
from seizurenet.transforms import RandomAffine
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
            "current_device": 0,
        }
        for name, answer in answers.items():
            monkeypatch.setattr(torch.cuda, name, lambda *_, answer=answer, **__: answer)
        if isinstance(capability, list):
            monkeypatch.setattr(torch.cuda, "get_device_capability", capability.__getitem__)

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
        # srun inside salloc; the shell that salloc opens; and `srun --pty bash`.
        ({"NTASKS": 4, "JOB_NAME": "interactive", "STEP_ID": 0}, (1, 4)),
        ({"NTASKS": 4, "JOB_NAME": "mine", "STEP_ID": 4294967290}, (1, "auto")),
        ({"NTASKS": 4, "JOB_NAME": "bash", "STEP_ID": 0, "PTY_PORT": 1}, (1, "auto")),
    ],
)
def test_the_job_gives_the_nodes_and_devices(slurm, variables, shape):
    slurm(**variables)
    arguments = hardware.fitted({"accelerator": "cpu"})
    assert (arguments["num_nodes"], arguments["devices"]) == shape


@pytest.mark.parametrize(("words", "is_task"), [([], False), (["-c", "read line"], True)])
def test_a_step_with_a_terminal_is_told_by_its_command(slurm, words, is_task):
    with subprocess.Popen(["sh", *words], stdin=subprocess.PIPE) as task:
        slurm(NTASKS=2, JOB_NAME="interactive", STEP_ID=1, PTY_PORT=1, TASK_PID=task.pid)
        assert (job.place() is not None) == is_task


def test_lightning_too_sees_the_tasks_inside_salloc(slurm):
    slurm(NTASKS=2, NTASKS_PER_NODE=2, JOB_NAME="interactive", STEP_ID=0)
    hardware.suit_lightnings_slurm({})
    assert SLURMEnvironment.detect()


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


@pytest.mark.parametrize(("capability", "remedy"), [((7, 0), "an older"), ((12, 0), "a newer")])
def test_a_gpu_that_torch_has_no_kernels_for(gpus, caplog, capability, remedy):
    gpus(1, capability, ("sm_75", "sm_80", "sm_90"))
    assert hardware.fitted({})["accelerator"] == "cpu"
    assert f"torchvision and torchaudio together, all built for {remedy} CUDA" in caplog.text
    with pytest.raises(SeizureNetError, match="no kernels for the Tesla"):
        hardware.fitted({"accelerator": "gpu"})


def test_an_old_display_gpu_leaves_the_work_to_the_others(gpus, slurm, caplog):
    gpus(3, [(6, 1), (8, 6), (8, 6)])
    arguments = hardware.fitted({})
    assert (arguments["devices"], arguments["precision"]) == ([1, 2], "bf16-mixed")
    assert "1 of 3 GPUs cannot be used" in caplog.text
    assert hardware.fitted({"accelerator": "gpu", "devices": 1})["devices"] == [1]
    assert hardware.fitted({"devices": [2]})["devices"] == [2]
    for named in ([0, 1], 3):
        with pytest.raises(SeizureNetError, match=r"no kernels.*--trainer.devices '\[1, 2\]'"):
            hardware.fitted({"devices": named})
    assert devices.default_device() == "cuda:1"
    slurm(NTASKS=2, PROCID=1, LOCALID=1)
    assert devices.default_device() == "cuda:2"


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


@pytest.mark.skipif(torch.__version__ < "2.9", reason="it has no fp32_precision")
@pytest.mark.parametrize("owner", ["backends", "backends.cuda.matmul", "backends.cudnn.conv"])
@pytest.mark.parametrize("precision", ["tf32", "ieee"])
def test_a_users_fp32_precision_is_suspended_and_restored(owner, precision):
    backends, users = torch.backends, attrgetter(owner)(torch)
    switches = backends.cuda.matmul, backends.cudnn.conv, backends.cudnn.rnn
    users.fp32_precision = precision
    try:
        before = [switch.fp32_precision for switch in switches]
        with devices.without_tf32():
            assert {switch.fp32_precision for switch in switches} == {"ieee"}
            assert not backends.cudnn.allow_tf32
            assert not backends.cuda.matmul.allow_tf32
        assert [switch.fp32_precision for switch in switches] == before
    finally:
        users.fp32_precision = "none"
        backends.cudnn.allow_tf32 = True
    assert torch.get_float32_matmul_precision() == "highest"


def test_random_affine_repeats_the_border_without_the_padding_that_apple_lacks(monkeypatch):
    image, sample, grids = torch.rand(4, 2, 9, 14) + 1, functional.grid_sample, []
    make_grid = functional.affine_grid

    def recorded(*arguments, **options):
        grids.append(make_grid(*arguments, **options))
        return grids[0].clone()

    def as_on_apple(*arguments, align_corners):
        return sample(*arguments, align_corners=align_corners)

    monkeypatch.setattr(functional, "affine_grid", recorded)
    monkeypatch.setattr(functional, "grid_sample", as_on_apple)
    moved = RandomAffine(40, 0.4)(image)
    expected = sample(image, grids[0], padding_mode="border", align_corners=False)
    torch.testing.assert_close(moved, expected)
