"""What the tests of access share."""

import subprocess
from pathlib import Path

PLANT = "/api/v1/plants/default"
DEPLOY = Path(__file__).parents[2] / "deploy"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def new_site(folder):
    """Certificates and passwords, made as an operator makes them."""
    subprocess.run([DEPLOY / "new-site", folder, "localhost"], check=True)
    return folder
