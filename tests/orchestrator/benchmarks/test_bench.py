import json
import subprocess
import sys

import pytest
from typer import Typer
from typer.testing import CliRunner

from layercast.nodes import Decoder, Encoder, Recoder
from layercast.nodes.coding.layout import Layout
from layercast.orchestrator.benchmarks import benching, coding, network, real_time, targets
from layercast.orchestrator.benchmarks.contenders import ours
from layercast.orchestrator.benchmarks.contenders.table import PEERS
from layercast.orchestrator.benchmarks.result import CodingPoint, RateTrial, Spread, WrongResult
from layercast.orchestrator.cli.bench import command
from layercast.orchestrator.errors import InputError

SMALL = "--only coding --field 8 --symbols 16 --symbol-size 1024 --repeats 2"


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(benching, "PEERS", {"ISA-L": list})
    app = Typer()
    app.command()(command)
    return lambda words, *more: CliRunner().invoke(app, [*words.split(), *map(str, more)])


def test_a_missing_peer_is_shown_as_missing_and_its_target_as_not_measured(bench):
    result = bench(SMALL, "--targets")
    assert result.exit_code == 0
    assert "ISA-L: missing" in result.stdout
    assert "not measured" in result.stdout


def test_targets_are_stored_but_shown_only_on_request(bench):
    printed = bench(SMALL).stdout
    assert "verdict" not in printed and "16 symbols of 1,024 bytes" in printed
    assert json.loads(bench(SMALL, "--json").stdout)["targets"]


@pytest.mark.parametrize(
    ("highest", "words"),
    [(30, "keeps 0.5 cores busy, so about 200 such nodes"), (1, "did not keep to real time")],
)
def test_a_quick_bench_ends_with_the_codec_and_real_time(bench, monkeypatch, highest, words):
    def trial(network, rate, size, rounds):
        figures = {"runs": 1, "trusted_runs": 1, "transfer_seconds": Spread.of([1.0])}
        known = {"rate_mbit_s": rate, "layer_bytes": size, "goodput_share": None}
        return RateTrial(keeps_up=rate <= highest, busy_cores=0.5, **known, **figures)

    monkeypatch.setattr("layercast.orchestrator.benchmarks.machine.usable_cores", lambda: 4)
    monkeypatch.setattr(real_time, "_trial", trial)
    printed = " ".join(bench("--quick --repeats 1").stdout.split())
    assert "32 symbols of 1,024 bytes in GF(2^8), one core encodes" in printed and words in printed


@pytest.mark.parametrize(
    ("coder", "method"), [(Encoder, "encode"), (Recoder, "recode"), (Decoder, "decode")]
)
def test_one_wrong_bit_fails_the_command(bench, monkeypatch, coder, method):
    def damaged(self, *arguments):
        made = getattr(coder, method)(self, *arguments)
        made[-1, 5] ^= 1
        return made

    monkeypatch.setattr(ours, coder.__name__, type("Faulty", (coder,), {method: damaged}))
    result = bench(SMALL, "--json")
    assert result.exit_code == 1
    assert f"wrong result: {method}" in json.loads(result.stdout)["failures"][0]


def test_a_saved_result_is_replaced_only_when_asked(bench, tmp_path):
    printed = json.loads(bench(SMALL, "--json", "--out", tmp_path).stdout)
    assert isinstance(bench(SMALL, "--out", tmp_path).exception, InputError)
    assert json.loads((tmp_path / "result.json").read_text()) == printed
    assert (tmp_path / "bench.png").read_bytes().startswith(b"\x89PNG")
    assert bench(SMALL, "--out", tmp_path, "--overwrite").exit_code == 0


@pytest.mark.parametrize(
    "words", ["--field 17", "--symbols 0", "--kernel x", "--only x", "--repeats 0", "--size x"]
)
def test_a_bad_option_is_named(bench, words):
    error = bench(words).exception
    assert isinstance(error, InputError)
    assert words.split()[0] in str(error)


@pytest.mark.parametrize("bits", [1, 4, 8, 11, 16])
def test_right_results_pass_in_any_field_and_at_odd_sizes(bits):
    assert len(coding.measure(Layout(bits, 5, 33), [ours.on_kernel("numpy")], 1, 1)) == 4


@pytest.mark.parametrize("peer", PEERS)
def test_each_installed_peer_codes_correctly(peer):
    if not (found := PEERS[peer]()):
        pytest.skip(f"{peer} is not installed")
    bits = 16 if peer == "gf-complete" else 8
    for size in (128, 101):
        assert coding.measure(Layout(bits, 7, size), found, 1, 1)


def test_a_target_takes_the_worst_size_in_range_against_the_faster_peer():
    speeds = {
        ("layercast", "gfni"): (1, 400, 140),
        ("layercast", "avx2"): (1, 100, 70),
        ("ISA-L", "old tight"): (9, 100, 100),
        ("ISA-L", "new tight"): (9, 200, 50),
    }
    shape = {"operation": "encode", "field": 8, "symbol_size": 1024}
    points = [
        CodingPoint(library=library, variant=variant, symbols=n, mb_s=Spread.of([speed]), **shape)
        for (library, variant), row in speeds.items()
        for n, speed in zip((8, 16, 128), row, strict=True)
    ]
    target = targets.of_coding(points, "gfni")[0]
    assert (target.ratio, target.met, target.avx2_ratio) == (1.4, False, 0.5)


def test_our_avx2_kernel_is_also_held_against_only_the_peers_avx2_code():
    shape = {"operation": "encode", "field": 8, "symbols": 32, "symbol_size": 1024}
    points = [
        CodingPoint(library=library, variant=variant, mb_s=Spread.of([speed]), **shape)
        for library, variant, speed in (
            ("layercast", "gfni", 600),
            ("layercast", "avx2", 200),
            ("ISA-L", "2.32 tight", 400),
            ("ISA-L", "2.32 tight AVX2", 160),
        )
    ]
    found = {target.measure: target for target in targets.of_coding(points, "gfni")}
    target = found["GF(2^8) encode / tight ISA-L, 1 KiB"]
    assert (target.ratio, target.avx2_ratio, target.both_avx2_ratio) == (1.5, 0.5, 1.25)
    target = found["GF(2^8) encode / tight ISA-L, both on AVX2, 1 KiB"]
    assert (target.kernel, target.bound, target.ratio, target.met) == ("avx2", 1, 1.25, True)


def test_the_stock_calls_do_not_stand_in_for_the_tight_ones():
    shape = {"operation": "encode", "field": 8, "symbols": 32, "symbol_size": 1024}
    points = [
        CodingPoint(library=library, variant=variant, mb_s=Spread.of([100]), **shape)
        for library, variant in (("layercast", "avx2"), ("ISA-L", "2.32"))
    ]
    found = [each for each in targets.of_coding(points, "avx2") if "tight" in each.measure]
    assert [target.met for target in found] == [None] * 4


def test_whole_runs_grow_in_payload_and_in_nodes(bench, monkeypatch, tmp_path):
    monkeypatch.setattr(network, "GROWTH", 2)
    monkeypatch.setattr(network, "_STARTS_A_ROUND", 1)
    monkeypatch.setattr(network, "_BARE_PACKETS", 3200)
    monkeypatch.setattr(real_time, "_SLOWER", ())
    monkeypatch.setattr(real_time, "_FASTER", ())
    result = bench("--only network --size 32kB --repeats 1 --out", tmp_path)
    assert result.exit_code == 0, result.output
    runs = json.loads((tmp_path / "result.json").read_text())["network"]
    assert runs["more_payload"]["layer_bytes"] == 64_000
    assert (runs["more_nodes"]["nodes"], runs["more_nodes"]["receivers"]) == (50, 18)
    assert runs["base"]["link_packets"]["median"] > 0
    packets = {name: runs[name]["link_packets"]["median"] for name in ("more_payload", "impaired")}
    assert packets["impaired"] > 1.02 * packets["more_payload"]  # the repair of 5% loss
    plain = runs["no_offload"]["packets_cpu_s"]["median"] / runs["bare_packets_cpu_s"]["median"]
    assert runs["shares"]["without_offload"] == plain
    (trial,) = runs["real_time"]["trials"]
    assert (trial["rate_mbit_s"], trial["layer_bytes"]) == (20, 48_000)
    assert "both without" in result.stdout


def test_a_failed_run_is_not_measured(monkeypatch, tmp_path):
    monkeypatch.setattr(network, "_EXAMPLE", str(tmp_path / "absent.toml"))
    monkeypatch.setattr(network, "_BARE_PACKETS", 3200)
    with pytest.raises(WrongResult, match="a run failed"):
        network.measure(1000, 1, lambda stage, done: None)


def test_other_commands_do_not_import_the_benchmarks():
    code = "import sys, layercast.orchestrator.cli.bench; print(*sys.modules)"
    assert "benchmarks" not in subprocess.check_output([sys.executable, "-c", code], text=True)
