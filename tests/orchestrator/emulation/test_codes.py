"""The codes, relays that forward, and runs with no repair."""

from math import comb, prod, sqrt
from pathlib import Path
from statistics import median

import pytest

from layercast.orchestrator import InputError, repeat, run, sweep
from layercast.orchestrator.emulation import coding
from support.live import LiveNetwork
from support.networks import chain, impaired, sketch

PACED = {"rate": "10Mbit", "delay": "2ms", "clock": "virtual"}
MINE = "def coefficients(packet):\n    return {}\n"
RANDOM = "packet.rng.integers(packet.field_size, size=packet.inputs)"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def chance_of_decoding(symbols, sent, survival, bits):
    return sum(
        comb(sent, came)
        * survival**came
        * (1 - survival) ** (sent - came)
        * prod(1 - 2.0 ** (bits * (i - came)) for i in range(symbols))
        for came in range(symbols, sent + 1)
    )


def share_decoded(hops, symbols, generations, **options):
    options |= {"repair": "none", "redundancy": "25%", "loss": "10%", "clock": "virtual"}
    size = generations * symbols * 64
    result = run(chain(hops), size=size, symbols=symbols, symbol_size=64, **options)
    first, receiver = result.links[0], result.receivers["r"]
    assert result.ok and receiver.owed == ((),)
    assert first.data_packets + first.repair_packets == 1.25 * symbols * generations
    assert receiver.verified_bytes == pytest.approx(receiver.quality.mean_layers * size)
    return receiver.quality.mean_layers


def about(chance, generations):
    return pytest.approx(chance, abs=3 * sqrt(chance * (1 - chance) / generations))


@pytest.mark.parametrize("bits", [1, 2, 8])
def test_with_no_repair_one_link_decodes_as_the_formula_says(bits):
    assert chance_of_decoding(16, 20, 0.9, 1) == pytest.approx(0.707, abs=0.001)
    expected = chance_of_decoding(16, 20, 0.9, bits)
    assert share_decoded(1, 16, 1500, field=bits) == about(expected, 1500)


def test_over_four_hops_recoding_beats_an_end_to_end_code():
    assert share_decoded(4, 32, 800, relay="forward") == about(0.036, 800)
    assert share_decoded(4, 32, 100, rate="10Mbit") >= 0.8


@pytest.mark.parametrize("bits", [1, 3, 8, 16])
def test_systematic_needs_no_repair_on_lossless_links(bits):
    network = sketch(2, "r", "s-a*2 a-r*2")
    result = run(network, code="systematic", field=bits, size="100kB", **PACED)
    assert result.ok and [link.repair_packets for link in result.links] == [0, 0]


@pytest.mark.parametrize("scheme", ["min-cut", "intra-layer"])
@pytest.mark.parametrize("code", ["systematic", "sparse:10%"])
def test_a_code_delivers_the_plan_where_links_must_mix(code, scheme):
    result = run("three-layers", scheme=scheme, code=code, size="70kB", loss="5%", **PACED)
    assert result.ok and all(
        each.whole_layers == each.planned for each in result.receivers.values()
    )


def test_forwarding_is_enough_for_the_combination_network():
    result = run("combination", relay="forward", size="100kB", loss="10%", **PACED)
    assert result.ok and result.happy_percent == 100 and result.coding.recode_mb_s is None
    assert run("combination", scheme="steiner", size="1kB", **PACED).happy_percent < 100


def test_forwarding_names_the_link_that_must_mix():
    with pytest.raises(InputError, match="c -> d must carry new mixes"):
        run("butterfly", relay="forward")


def test_a_code_of_ones_own_is_stored_and_run_only_when_named():
    Path("mine.py").write_text(MINE.format(RANDOM))
    result = run("butterfly", code="mine.py", size="40kB", out="kept", **PACED)
    assert result.ok and (result.settings.code, result.code_text) == (
        "mine.py",
        MINE.format(RANDOM),
    )
    with pytest.raises(InputError, match="a result is never executed"):
        repeat("kept")
    assert repeat("kept", code="mine.py").links == result.links
    vary = {"code": "dense,mine.py"}
    assert sweep(networks="butterfly", schemes="min-cut", vary=vary, size="1kB", trials=1).ok


def test_a_function_is_a_code_for_real_processes_too():
    def mine(packet):
        return packet.rng.integers(packet.field_size, size=packet.inputs)

    assert run("butterfly", code=mine, size="40kB").ok


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        ("1 / 0", r"mine\.py:2: ZeroDivisionError"),
        ("[1]", r"mine\.py:2: a packet needs a sequence of 32 coefficients, not 1, for packet 0"),
        ("[0.5] * packet.inputs", r"mine\.py:2: a coefficient is a whole number from 0 to 255"),
    ],
)
def test_a_codes_mistake_is_reported_with_its_line(answer, complaint):
    Path("mine.py").write_text(MINE.format(answer))
    with pytest.raises(InputError, match=complaint):
        run("butterfly", code="mine.py")


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [(f"{RANDOM} if packet.is_source else []", "mine.py:2"), ("[1] * packet.inputs", "useless")],
)
def test_a_mistake_that_only_the_run_shows_ends_it(answer, complaint):
    Path("mine.py").write_text(MINE.format(answer))
    result = run(chain(2), code="mine.py", size="1kB", symbols=2, clock="virtual")
    assert not result.ok and complaint in result.failures[0]


@pytest.mark.parametrize(
    ("answer", "links", "complaint"),
    [
        (f"{RANDOM} * packet.is_source", {"rate": "1Mbit"}, "--code: generation 0 still lacks 32"),
        (f"[*{RANDOM}[1:], 0]", {"delay": "100ms"}, "does --code mine.py keep making new mixes"),
    ],
)
def test_a_code_that_stalls_slow_links_is_named(answer, links, complaint):
    Path("mine.py").write_text(MINE.format(answer))
    result = run(chain(2), code="mine.py", size="2kB", symbol_size=64, clock="virtual", **links)
    assert complaint in result.failures[0]


def test_a_code_of_only_zeros_is_refused(monkeypatch):
    monkeypatch.setattr(coding, "_MOST_ZERO_PACKETS", 100)
    Path("mine.py").write_text(MINE.format("[0] * packet.inputs"))
    with pytest.raises(InputError, match=r"--code mine\.py: every coefficient .* is zero"):
        run("butterfly", code="mine.py")


def test_a_code_whose_packets_are_mostly_zero_is_not_refused():
    Path("mine.py").write_text(MINE.format(f"{RANDOM} * (packet.rng.random(packet.inputs) < 0.01)"))
    assert run(chain(2), code="mine.py", size="1kB", symbols=4, clock="virtual").ok


def live_latencies(topology, count, **options):
    """Of datagrams of 1,316 bytes at 4 Mbit/s, with the bytes sent over those offered."""
    network, sent_at, latencies = LiveNetwork(topology, **options), {}, []
    network.wait(0.5)
    sink = network._endpoints["r"].sinks[0]
    sink.put = lambda data: latencies.append(network._network.now - sent_at.pop(data))
    for number in range(count):
        sent_at[data := str(number).encode().ljust(1316)] = network.now
        network.put(0, data)
        network.wait(1316 * 8 / 4e6)
    network.drain()
    assert not sent_at
    return latencies, network.links[0].bytes_sent / count / 1316


def test_a_live_datagram_crosses_at_once_under_the_systematic_code():
    latencies, cost = live_latencies(impaired(chain(3), delay="20ms"), 200, code="systematic")
    assert max(latencies) < 0.0601 and cost < 1.08


def test_under_loss_systematic_is_quicker_than_dense_and_sends_no_more():
    lossy = impaired(chain(1), delay="20ms", loss="5%")
    prompt, cost = live_latencies(lossy, 1500, code="systematic", wait=0.04)
    dense, its_cost = live_latencies(lossy, 1500)
    assert median(prompt) < 0.023 < median(dense) and cost <= its_cost


@pytest.mark.parametrize("options", [{"image": "any.png"}, {"stream": ["in.bin"]}])
def test_no_repair_refuses_payloads_that_a_gap_would_ruin(options):
    Path("in.bin").touch()
    with pytest.raises(InputError, match="--repair none"):
        run("butterfly", repair="none", **options)


def offered(topology, count, a_second, size=1316, **options):
    """Give the latencies of the datagrams that came out, and the links' counters."""
    network, sent_at, latencies = LiveNetwork(topology, wait=0.04, **options), {}, []
    network.wait(0.5)
    sink = network._endpoints["r"].sinks[0]
    sink.put = lambda data: latencies.append(network._network.now - sent_at[data])
    for number in range(count):
        sent_at[data := str(number).encode().ljust(size)] = network.now
        network.put(0, data)
        network.wait(1 / a_second)
    network.wait(2)
    return latencies, network.links


def test_overloaded_relays_deliver_as_much_under_systematic_as_under_dense():
    slow = impaired(chain(2), delay="5ms", rate="2Mbit")
    prompt, _ = offered(slow, 600, 300, code="systematic", deadline=0.3)
    dense, _ = offered(slow, 600, 300, deadline=0.3)
    assert len(prompt) > 0.95 * len(dense) > 300


def test_live_jitter_is_not_taken_for_loss():
    shaky = impaired(chain(1), delay="10ms", rate="10Mbit", jitter="3ms")
    latencies, (link,) = offered(shaky, 600, 300, code="systematic")
    assert len(latencies) == 600 and link.repair_packets < 20


@pytest.mark.parametrize("code", ["dense", "systematic"])
def test_live_output_does_not_wait_for_what_will_never_be_repaired(code):
    lossy = impaired(chain(1), delay="5ms", loss="10%")
    options = {"repair": "none", "redundancy": "0%", "deadline": 1.0, "code": code}
    latencies, _ = offered(lossy, 400, 200, 200, **options)
    assert 200 < len(latencies) < 400 and median(latencies) < 0.05


def test_a_transfer_with_no_repair_lasts_until_its_last_generation_is_lost():
    options = {"loss": "10%", "symbols": 16, "size": "200kB", "repair": "none"} | PACED
    results = [run(chain(1), seed=seed, **options) for seed in range(8)]
    assert len({each.receivers["r"].verified_bytes for each in results}) > 2
    assert all(each.seconds.transfer > 0.16 for each in results)


def test_automatic_redundancy_protects_a_file_that_is_not_repaired():
    options = {"loss": "10%", "delay": "5ms", "size": "10MB", "clock": "virtual"}
    result = run(chain(1), repair="none", redundancy="auto", **options)
    assert result.receivers["r"].quality.mean_layers > 0.8


def test_a_short_layer_that_was_lost_does_not_count_once_it_has_ended():
    Path("short").write_bytes(bytes(30_000))
    Path("long").write_bytes(bytes(200_000))
    result = run(
        "butterfly", layer_files=["short", "long"], repair="none", loss="70%", clock="virtual"
    )
    assert not result.receivers["r1"].verified_bytes
    assert result.receivers["r1"].quality.mean_layers == result.happy_percent == 0
