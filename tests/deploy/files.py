"""The files of deploy/, parsed."""

import json
from pathlib import Path

import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE_FILE = DEPLOY / "compose.yaml"
ALERTS_FILE = DEPLOY / "monitoring/alerts.yaml"

SERVICES = yaml.safe_load(COMPOSE_FILE.read_text())["services"]
RESOURCES = [
    resource
    for name in yaml.safe_load((DEPLOY / "kubernetes/kustomization.yaml").read_text())["resources"]
    for resource in yaml.safe_load_all((DEPLOY / "kubernetes" / name).read_text())
]
PODS = [r["spec"]["template"] for r in RESOURCES if r["kind"] == "Deployment"]
ALERTS = yaml.safe_load(ALERTS_FILE.read_text())["groups"][0]["rules"]
PANELS = json.loads((DEPLOY / "monitoring/dashboard.json").read_text())["panels"]
