"""TLS and SASL, against one broker with a listener for each arrangement."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka.admin import (
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from stream_ir.errors import InputError, StreamIRError
from stream_ir.settings import KafkaSettings
from stream_ir.sources.kafka import describe_topic, open_producer
from tests.kafka.reading import Reader
from tests.support.certificates import encrypt_key, make_certificates
from tests.support.kafka import Broker, require_kafka
from tests.support.ports import free_port

PASSWORD = "correct-horse"
WRONG_PASSWORD = "battery-staple"
PROTOCOLS = {"TLS": "SSL", "MUTUAL": "SSL", "LOGIN": "SASL_PLAINTEXT", "BOTH": "SASL_SSL"}


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture(scope="module")
def listeners():
    return {name: f"127.0.0.1:{free_port()}" for name in PROTOCOLS}


@pytest.fixture(scope="module")
def secured(tmp_path_factory, certificates, listeners):
    require_kafka()
    broker = Broker(tmp_path_factory.mktemp("secured"))
    keystore = broker.data_dir / "keystore.pem"
    keystore.write_text(certificates.server_key.read_text() + certificates.server_cert.read_text())
    addresses = listeners | {
        "PLAINTEXT": broker.address,
        "CONTROLLER": f"127.0.0.1:{broker.controller_port}",
    }
    protocols = PROTOCOLS | {"PLAINTEXT": "PLAINTEXT", "CONTROLLER": "PLAINTEXT"}
    plain = (
        f'org.apache.kafka.common.security.plain.PlainLoginModule required user_ana="{PASSWORD}";'
    )
    scram = "org.apache.kafka.common.security.scram.ScramLoginModule required;"
    broker.properties = {
        "listeners": ",".join(f"{name}://{at}" for name, at in addresses.items()),
        "listener.security.protocol.map": ",".join(map(":".join, protocols.items())),
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(keystore),
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": str(certificates.ca),
        "listener.name.mutual.ssl.client.auth": "required",
        "listener.name.login.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256",
        "listener.name.login.plain.sasl.jaas.config": plain,
        "listener.name.login.scram-sha-256.sasl.jaas.config": scram,
        "listener.name.both.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.both.plain.sasl.jaas.config": plain,
        "listener.name.both.scram-sha-512.sasl.jaas.config": scram,
    }
    with broker:
        for mechanism in (ScramMechanism.SCRAM_SHA_256, ScramMechanism.SCRAM_SHA_512):
            kind = ScramCredentialInfo(mechanism, 4096)
            user = UserScramCredentialUpsertion("ana", kind, PASSWORD.encode())
            broker.admin.alter_user_scram_credentials([user])["ana"].result()
        yield broker


def login(mechanism, password=PASSWORD):
    return {"kafka_sasl_mechanism": mechanism, "kafka_username": "ana", "kafka_password": password}


@pytest.mark.parametrize(
    ("listener", "mechanism"),
    [
        ("TLS", None),
        ("MUTUAL", None),
        ("LOGIN", "PLAIN"),
        ("LOGIN", "SCRAM-SHA-256"),
        ("BOTH", "SCRAM-SHA-512"),
    ],
)
def test_a_record_makes_the_round_trip(
    secured, listeners, certificates, client, join, listener, mechanism
):
    given = login(mechanism) if mechanism else {}
    if listener != "LOGIN":
        given["kafka_ca_file"] = certificates.ca
    if listener == "MUTUAL":
        given["kafka_cert_file"] = certificates.client_cert
        given["kafka_key_file"] = encrypt_key(certificates.client_key, PASSWORD)
        given["kafka_key_password"] = PASSWORD
    topic = secured.create_topic(1)
    settings = KafkaSettings(kafka=listeners[listener], topic=topic, kafka_client=client, **given)

    with open_producer(settings) as producer:
        producer.send(topic, None, b"vote")

    assert Reader(join(settings)).until_at({0: 1}).values[0] == [b"vote"]


def test_each_wrong_setting_is_named_and_no_secret_is_shown(
    secured, listeners, certificates, client, tmp_path, caplog
):
    strangers = make_certificates(tmp_path)
    trust = {"kafka_ca_file": certificates.ca}
    stranger = {"kafka_cert_file": strangers.client_cert, "kafka_key_file": strangers.client_key}
    mistakes = [
        (listeners["TLS"], {}, "uses TLS on that port"),
        (listeners["TLS"], {"kafka_tls": True}, "not trusted"),
        (listeners["TLS"], {"kafka_ca_file": strangers.ca}, "not trusted"),
        (listeners["MUTUAL"], trust, "wants a client certificate"),
        (listeners["MUTUAL"], trust | stranger, "wants a client certificate"),
        (listeners["LOGIN"], {}, "wants a login"),
        (listeners["LOGIN"], login("PLAIN", WRONG_PASSWORD), "refused the login"),
        (listeners["BOTH"], trust | login("SCRAM-SHA-512", WRONG_PASSWORD), "refused the login"),
        (listeners["LOGIN"], login("SCRAM-SHA-512"), "does not accept SCRAM-SHA-512"),
        (secured.address, trust, "does not use TLS"),
        (secured.address, login("PLAIN"), "does not use SASL"),
    ]
    caplog.set_level("INFO")

    # At once, because most of them take a timeout.
    with ThreadPoolExecutor(len(mistakes)) as pool:
        outcomes = [
            pool.submit(describe_topic, KafkaSettings(kafka=at, kafka_client=client, **given))
            for at, given, _ in mistakes
        ]

    for outcome, (_, _, advice) in zip(outcomes, mistakes, strict=True):
        assert advice in str(outcome.exception())
        assert type(outcome.exception()) is StreamIRError
    shown = caplog.text + "".join(str(outcome.exception()) for outcome in outcomes)
    assert PASSWORD not in shown
    assert WRONG_PASSWORD not in shown


def test_an_unusable_file_is_named_before_any_connection(certificates, client, tmp_path):
    base = {"kafka": f"127.0.0.1:{free_port()}", "kafka_client": client}
    locked = encrypt_key(certificates.client_key, PASSWORD)

    with pytest.raises(InputError, match=r"absent\.pem.*--kafka-ca-file"):
        describe_topic(KafkaSettings(**base, kafka_ca_file=tmp_path / "absent.pem"))
    with pytest.raises(InputError, match="--kafka-key-password"):
        describe_topic(
            KafkaSettings(**base, kafka_cert_file=certificates.client_cert, kafka_key_file=locked)
        )
