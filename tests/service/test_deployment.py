"""The deployment files. No container engine is needed: they are validated, and their commands run as processes."""

import re
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml
from ports import free_port

from torusphase_service import Client, ServiceError

ROOT = Path(__file__).resolve().parents[2]
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
MANIFESTS = sorted((ROOT / "deploy" / "kubernetes").glob("*.yaml"))
RESOURCES = [resource for file in MANIFESTS for resource in yaml.safe_load_all(file.read_text())]

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these files are for Linux")


def program(name):
    return str(Path(sys.executable).with_name(name))


def local_addresses(*jobs):
    parents = [psutil.Process(job.process.pid) for job in jobs]
    family = [each for parent in parents for each in (parent, *parent.children(recursive=True))]
    return {link.laddr.ip for process in family for link in process.net_connections()}


def of_kind(kind):
    return {resource["metadata"]["name"]: resource["spec"] for resource in RESOURCES if resource["kind"] == kind}


@pytest.mark.parametrize(
    "command",
    [
        ["check-jsonschema", "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"],
        ["hadolint", "deploy/Dockerfile"],
        ["kubernetes-validate", "--strict", *MANIFESTS],
    ],
    ids=lambda command: command[0],
)
def test_the_files_pass_their_validators(command):
    done = subprocess.run([program(command[0]), *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_compose_publishes_only_the_api_and_names_only_what_exists():
    services = COMPOSE["services"]
    assert [name for name, service in services.items() if "ports" in service] == ["service"]
    assert [name for name, service in services.items() if "volumes" in service] == ["service"]
    assert services["service"]["volumes"][0].partition(":")[0] in COMPOSE["volumes"]
    assert (ROOT / services["service"]["build"]["dockerfile"]).is_file()
    for name, service in services.items():
        assert service["restart"] == "always"
        assert service.get("depends_on", {}).keys() <= services.keys()
        assert "container_name" not in service  # It would keep a service from being scaled.
        assert all(COMPOSE["networks"][network] for network in service["networks"]) == (name != "service")


def test_the_image_copies_what_exists_and_compiles_as_its_own_user():
    lines = (ROOT / "deploy" / "Dockerfile").read_text().splitlines()
    sources = {word for line in lines if re.match(r"COPY (?!--from)", line) for word in line.split()[1:-1]}
    assert all((ROOT / source).exists() for source in sources)
    assert {f"!{source}" for source in sources} <= set((ROOT / ".dockerignore").read_text().split())
    assert [line for line in lines if line.startswith("USER")] == ["USER 10001"]
    assert any("compile_kernels" in line for line in lines[lines.index("USER 10001") :])


def test_the_manifests_select_their_own_pods():
    pods = {name: spec["template"] for name, spec in of_kind("Deployment").items()}
    for name, spec in of_kind("Deployment").items():
        assert spec["selector"]["matchLabels"] == pods[name]["metadata"]["labels"]
        assert pods[name]["spec"]["securityContext"]["runAsUser"] == 10001
    for spec in of_kind("Service").values():
        (pod,) = (pod for pod in pods.values() if spec["selector"].items() <= pod["metadata"]["labels"].items())
        (port,), (offered,) = spec["ports"], pod["spec"]["containers"][0]["ports"]
        assert (port["targetPort"], port["port"], spec.get("type")) == (offered["name"], offered["containerPort"], None)
    addresses = re.findall(r"tcp://([\w-]+):(\d+)", str(pods))
    assert [of_kind("Service")[host]["ports"][0]["port"] for host, _ in addresses] == [
        int(port) for _, port in addresses
    ]
    assert pods["torusphase-service"]["spec"]["volumes"][0]["persistentVolumeClaim"]["claimName"] in of_kind(
        "PersistentVolumeClaim"
    )


def compose_processes():
    services = COMPOSE["services"]
    for name in ("scheduler", "service", *["worker"] * services["worker"]["deploy"]["replicas"]):
        yield services[name]["command"], services[name]["healthcheck"]["test"][1:]


def kubernetes_processes():
    for spec in of_kind("Deployment").values():
        (container,) = spec["template"]["spec"]["containers"]
        yield container["args"], container.get("livenessProbe", {}).get("exec", {}).get("command")


@pytest.mark.parametrize("processes", [compose_processes, kubernetes_processes])
def test_the_deployments_own_commands_run_a_study(processes, background, wait_for, document, tmp_path):
    """Only hosts, interfaces, ports and the volume's path are replaced, so that everything stays on loopback."""
    ports = {port: str(free_port()) for port in ("8000", "8786", "8787")}

    def local(words):
        text = "\0".join(words).replace("eth0", "lo")
        text = re.sub(r"0\.0\.0\.0|\$\(POD_IP\)|(?<=//)[\w-]*scheduler|(?<=--host\0)scheduler", "127.0.0.1", text)
        name, *rest = re.sub(r"\b8\d{3}\b", lambda port: ports[port[0]], text).replace("/data", "studies").split("\0")
        return [program(name), *rest]

    jobs, checks = [], []
    for command, check in processes():
        ports["8790"] = str(free_port())  # Each replica has a network of its own.
        if check:
            checks.append(local(check))
            assert subprocess.run(checks[-1], capture_output=True).returncode != 0
        jobs.append(background(*local(command), TORUSPHASE_TOKEN="secret"))
    wait_for(lambda: all(subprocess.run(check, capture_output=True).returncode == 0 for check in checks))
    wait_for(lambda: any("Connected to the scheduler" in job.output for job in jobs))

    url = f"http://127.0.0.1:{ports['8000']}"
    with Client(url, token="secret") as client:
        assert client.run(document(), progress=False).status.values.tolist() == ["converged"]
    with Client(url, token="wrong") as stranger, pytest.raises(ServiceError, match="Authorization"):
        stranger.studies()
    assert list(tmp_path.glob("studies/*/results.zarr/zarr.json"))
    assert local_addresses(*jobs) == {"127.0.0.1"}


def test_the_slurm_script_asks_for_what_it_was_told(certificates):
    options = ["--host=127.0.0.1", "--cores=4", "--partition=long", "--account=moon", "--walltime=02:00:00"]
    command = [sys.executable, ROOT / "deploy" / "slurm.py", *options, *certificates["ours"], "--print-job-script"]
    script = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    asked = set(re.findall(r"#SBATCH (.*)", script))
    assert {"-p long", "-A moon", "-t 02:00:00", "--cpus-per-task=4", "--mem=4G"} <= asked
    assert all(part in script for part in ("tls://127.0.0.1:8786", "--nthreads 1", "--nworkers 4", "--tls-key"))


def test_the_slurm_script_serves_a_study_through_a_mock_sbatch(
    background, certificates, wait_for, torusphase, spec_file, tmp_path
):
    (mocks := tmp_path / "bin").mkdir()
    (mocks / "sbatch").write_text('#!/bin/sh\ncp "$1" job.sh\necho "Submitted batch job 7"\n')
    (mocks / "scancel").write_text('#!/bin/sh\necho "$1" > cancelled\n')
    for mock in mocks.iterdir():
        mock.chmod(0o755)
    options = ["--host=127.0.0.1", f"--port={free_port()}", "--cores=1", "--interface=lo", *certificates["ours"]]
    cluster = background(sys.executable, ROOT / "deploy" / "slurm.py", *options, PATH=f"{mocks}:/usr/bin:/bin")
    wait_for(lambda: (tmp_path / "job.sh").exists() or cluster.process.poll() is not None)
    flag = re.search(r"--scheduler \S+", cluster.output)
    assert flag, cluster.output
    job = background("bash", "job.sh")

    run = torusphase("run", spec_file(), "--out", tmp_path / "out", *flag[0].split(), *certificates["ours"])
    assert "1 converged" in run.stdout
    assert local_addresses(cluster, job) == {"127.0.0.1"}
    cluster.process.terminate()
    assert cluster.process.wait(120) == 0
    assert (tmp_path / "cancelled").read_text() == "7\n"
