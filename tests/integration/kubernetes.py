"""A real Kubernetes API server on loopback. With no nodes, it admits pods and runs none."""

import os
import secrets
import subprocess
from contextlib import contextmanager

from tests.integration.programs import free_port, program, run, serving
from tests.servers import wait_for


@contextmanager
def cluster(folder):
    """Yields a function that runs kubectl against it."""
    store, peer, port = free_port(), free_port(), free_port()
    store_url, peer_url = f"http://127.0.0.1:{store}", f"http://127.0.0.1:{peer}"
    token, key = secrets.token_hex(), folder / "accounts.key"
    (folder / "tokens.csv").write_text(f"{token},admin,admin,system:masters\n")
    run("openssl", "genrsa", "-out", key, "2048")
    etcd = [
        program("etcd"),
        f"--data-dir={folder}/etcd",
        f"--listen-client-urls={store_url}",
        f"--advertise-client-urls={store_url}",
        f"--listen-peer-urls={peer_url}",
        f"--initial-advertise-peer-urls={peer_url}",
        f"--initial-cluster=default={peer_url}",
    ]
    api = [
        program("kube-apiserver"),
        f"--etcd-servers={store_url}",
        "--bind-address=127.0.0.1",
        "--advertise-address=127.0.0.1",
        f"--secure-port={port}",
        f"--cert-dir={folder}",
        f"--token-auth-file={folder}/tokens.csv",
        "--endpoint-reconciler-type=none",
        "--service-cluster-ip-range=10.0.0.0/24",
        "--service-account-issuer=https://127.0.0.1",
        f"--service-account-key-file={key}",
        f"--service-account-signing-key-file={key}",
    ]

    def kubectl(*arguments, **options):
        command = [
            program("kubectl"),
            f"--server=https://127.0.0.1:{port}",
            f"--certificate-authority={folder}/apiserver.crt",
            f"--token={token}",
            f"--cache-dir={folder}/cache",
            *arguments,
        ]
        environment = os.environ | {"KUBECONFIG": os.devnull}
        return subprocess.run(command, env=environment, capture_output=True, text=True, **options)

    with serving(etcd, store, folder / "etcd.log"), serving(api, port, folder / "api.log"):
        wait_for(lambda: kubectl("get", "--raw", "/readyz").returncode == 0)
        yield kubectl
