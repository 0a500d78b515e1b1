"""Kafka's settings are checked before anything connects."""

import pytest

from stream_ir.errors import InputError
from stream_ir.settings.load import load


def test_a_broker_without_a_port_gets_the_usual_one():
    assert load({"kafka": "a, b:1,[::1]"}, {}, None).kafka == "a:9092,b:1,[::1]:9092"


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ({"kafka": "kafka://ana:secret@host:9092"}, "host:port"),
        ({"kafka": "host:99999"}, "host:port"),
        ({"topic": "^votes.*"}, "--topic"),
        ({"kafka_username": "ana", "kafka_password": "secret"}, "--kafka-sasl-mechanism"),
        ({"kafka_key_password": "secret"}, "--kafka-cert-file"),
    ],
)
def test_a_bad_setting_gets_advice_that_repeats_no_secret(flags, advice):
    with pytest.raises(InputError, match=advice) as raised:
        load(flags, {}, None)

    assert "secret" not in str(raised.value)
