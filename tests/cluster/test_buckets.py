"""The store and inputs on S3, against a moto server in this process."""

import json
import logging

import fsspec
import pytest

import tenorcube
from processes import S3_LOGIN
from support import FLAT, VASICEK, scenario_set
from tenorcube._cli import main
from tenorcube.cluster.datasets import open_dataset
from tenorcube.readers.sources import Files
from tenorcube.store.objects import Objects
from tenorcube.store.scratch import scratch_folder
from tenorcube.store.sets import SetInStore

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def s3():
    """Another program's client."""
    import boto3
    from moto.server import ThreadedMotoServer
    from s3fs import S3FileSystem

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as patch:
        address = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
        own = {"AWS_ENDPOINT_URL": address, "AWS_DEFAULT_REGION": "us-east-1", "no_proxy": "127.0.0.1"}
        for name, value in (S3_LOGIN | own).items():
            patch.setenv(name, value)
        S3FileSystem.clear_instance_cache()
        (client := boto3.client("s3")).create_bucket(Bucket="bank")
        yield client
        S3FileSystem.clear_instance_cache()
    server.stop()


def keys(s3, prefix):
    return [item["Key"] for item in s3.list_objects_v2(Bucket="bank", Prefix=prefix).get("Contents", [])]


def stored_in(url):
    stored = SetInStore(scenario_set(FLAT, VASICEK | {"paths": 64})[1], Objects.at(url))
    stored.compute(0), stored.describe()
    return stored


@pytest.mark.parametrize(("prefix", "neighbour"), [("a[12]", "a1"), ("b*", "bank")])
def test_glob_characters_in_a_prefix_are_letters(s3, prefix, neighbour):
    stored, _ = stored_in(f"s3://bank/{prefix}"), stored_in(f"s3://bank/{neighbour}")
    before = keys(s3, f"{neighbour}/")
    assert open_dataset(stored.folder).numeraire[0].mean() == 1
    with scratch_folder(stored.store, []):
        pass
    assert main(["store", "remove", f"s3://bank/{prefix}", stored.scenarios.key]) == 0
    assert (keys(s3, f"{prefix}/"), keys(s3, f"{neighbour}/")) == ([], before)


def test_a_removal_that_is_refused_says_so(s3, capsys, caplog):
    stored = stored_in("s3://bank/kept")
    before = keys(s3, "kept/")
    deny = {"Effect": "Deny", "Principal": "*", "Action": "s3:DeleteObject", "Resource": "arn:aws:s3:::bank/kept/*"}
    s3.put_bucket_policy(Bucket="bank", Policy=json.dumps({"Version": "2012-10-17", "Statement": [deny]}))
    try:
        assert main(["store", "remove", "s3://bank/kept", stored.scenarios.key]) == 1
        said = capsys.readouterr()
        assert (said.out, "cannot be removed: S3 answered AccessDenied" in said.err) == ("", True), said.err
        assert keys(s3, "kept/") == before
        with caplog.at_level(logging.WARNING), scratch_folder(stored.store, []):
            pass
        assert "scratch stays in the store" in caplog.text
    finally:
        s3.delete_bucket_policy(Bucket="bank")


def test_each_run_of_a_process_reads_inputs_as_they_are_now(s3, tmp_path):
    def read():
        return [source.content for source in Files(tmp_path).matching("s3://bank/in/*.csv")]

    s3.put_object(Bucket="bank", Key="in/1.csv", Body=b"old")
    assert read() == [b"old"]
    fsspec.filesystem("s3").ls("bank/in")  # The user's own program.
    s3.put_object(Bucket="bank", Key="in/1.csv", Body=b"new and longer")
    s3.put_object(Bucket="bank", Key="in/2.csv", Body=b"added")
    assert read() == [b"new and longer", b"added"]
    assert Files(tmp_path).one("s3://bank/in/1.csv").content == b"new and longer"
    with pytest.raises(tenorcube.InputError, match="cannot be read"):
        Files(tmp_path).one("s3://bank/in/absent.csv")


def test_an_input_is_tried_again_when_the_bucket_is_busy(s3, tmp_path, monkeypatch):
    from botocore.exceptions import ClientError
    from s3fs import S3FileSystem
    from s3fs.errors import translate_boto_error

    busy = ClientError({"Error": {"Code": "SlowDown"}, "ResponseMetadata": {"HTTPStatusCode": 503}}, "GetObject")
    faults, size = [translate_boto_error(busy)], S3FileSystem._info

    async def info(*arguments, **options):
        if faults:
            raise faults.pop()
        return await size(*arguments, **options)

    S3FileSystem.clear_instance_cache()
    monkeypatch.setattr(S3FileSystem, "_info", info)
    monkeypatch.setenv("TENORCUBE_RETRY_SECONDS", "0")
    s3.put_object(Bucket="bank", Key="busy.csv", Body=b"rates")
    assert (Files(tmp_path).one("s3://bank/busy.csv").content, faults) == (b"rates", [])
