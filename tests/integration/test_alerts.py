"""The alert rules, under promtool, on series that a real server exports."""

import re

import grpc
import pytest
import yaml

from tests.integration.programs import ROOT, run
from tests.server.certificates import write_certificates
from tests.server.wire import Wire
from tests.servers import Server, wait_for

RULES = ROOT / "docker/prometheus/alerts.yaml"
CODING = 'direction="compress", coder="vitter", codebook_class="logs"'
CALLS = 'bitrill_calls_total{rpc="Compress", status="OK"}'
INPUT, OUTPUT = (f"bitrill_{side}_bytes_total{{{CODING}}}" for side in ("input", "output"))

# For each alert, each series with values that are harmless and values that are not. They are a
# minute apart, and the alerts are read at the 1,000th.
CASES = {
    "BitrillNearlyFull": {"bitrill_fullness": ("0.8x995 1x5", "0.8x980 0.95x20")},
    "BitrillBusy": {
        'bitrill_busy_total{limit="max-memory"}': ("0+1x1000", "0+50x1000"),
        CALLS: ("0+1000x1000", "0+1000x1000"),
    },
    "BitrillRegistryDown": {"bitrill_registry_up": ("1x998 0 0", "1x995 0x5")},
    "BitrillCodebookDrift": {
        INPUT: ("0+100000x1000", "0+100000x1000"),
        OUTPUT: ("0+10000x800 8011000+11000x199", "0+10000x800 8020000+20000x199"),
    },
    "BitrillCertificateEnding": {
        'bitrill_certificate_seconds_left{file="tls-cert"}': ("700000-60x1000", "650000-60x1000")
    },
    "BitrillReloadFailing": {'bitrill_reload_ok{files="tls"}': ("1x998 0 0", "1x995 0x5")},
}


def test_every_rule_is_valid_and_has_a_case():
    run("promtool", "check", "rules", RULES)
    (group,) = yaml.safe_load(RULES.read_text())["groups"]
    assert [rule["alert"] for rule in group["rules"]] == list(CASES)


@pytest.mark.parametrize("alert", CASES)
def test_an_alert_fires_on_trouble_and_not_before(tmp_path, alert):
    def case(is_trouble):
        series = [
            {"series": name, "values": values[is_trouble]} for name, values in CASES[alert].items()
        ]
        check = {
            "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
            "eval_time": "1000m",
            "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1}] * is_trouble,
        }
        return {"interval": "1m", "input_series": series, "promql_expr_test": [check]}

    tests = {"rule_files": [str(RULES)], "tests": [case(False), case(True)]}
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump(tests))
    run("promtool", "test", "rules", tmp_path / "tests.yaml")


def test_a_server_exports_every_series_of_the_cases(tmp_path):
    pem = write_certificates(tmp_path)
    trust = grpc.ssl_channel_credentials((pem / "ca").read_bytes())
    with (
        Server(tmp_path, tls_cert=pem / "server", tls_key=pem / "server-key") as server,
        Wire(server, credentials=trust) as wire,
    ):
        wire.compress(b"some text", "vitter", "logs")
        wait_for(lambda: server.metric("bitrill_calls_total"))
        exported = [(sample.name, sample.labels) for sample in server.samples()]
    for series in (name for case in CASES.values() for name in case):
        labels = dict(re.findall(r'(\w+)="(.*?)"', series))
        assert (series.partition("{")[0], labels) in exported
