"""`goodput` as a command like the others, and the traces that it reads."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import raptorsim as rs
from raptorsim.traffic.trace import with_trace

SMALL = {"code": "nr", "k": 128, "crc": 16, "slot_symbols": 64, "episode_slots": 10, "feedback_delay": 1, "snr": 5}
LINE = "goodput --code nr -k 128 --crc 16 --slot-symbols 64 --episode-slots 10 --feedback-delay 1 --delay-price 0.2"
SNRS = [3.5, -1.25, 10.0, 7.75]


class Steady(rs.Sender):
    def __init__(self, symbols):
        self.symbols, self.slots = symbols, 0

    def plan(self, link):
        self.slots += 1
        for packet in [*link.due, link.new_packet()]:
            link.send(packet, packet.owed or self.symbols)


def test_it_resumes_merges_and_names_its_command(cli):
    options = "--channel tdl-b --doppler 100 --subcarriers 12 --interference 0.2,3 --snr 5 --json"
    cli(f"{LINE} {options} --slots 10 --out a.h5 --workers 1")
    (resumed,) = cli(f"{LINE} {options} --slots 25 --out a.h5 --workers 2")
    assert "1 episodes" in cli.notes and "take 30 slots, not 25" in cli.notes
    assert cli("show a.h5 --json") == [resumed]
    assert cli("", *shlex.split(cli("show a.h5 --command"))[1:], "--out", "again.h5", "--json") == [resumed]
    (other,) = cli(f"{LINE} {options} --slots 10 --seed 2 --out b.h5")
    (both,) = cli("merge a.h5 b.h5 --out both.h5 --json")
    assert (both["slots"], both["goodput"]) == (40, pytest.approx((3 * resumed["goodput"] + other["goodput"]) / 4))
    assert "interference of 3 dB in 20% of the slots" in cli("show both.h5")
    assert "--timeline" in (cli("replay a.h5 --frame 0", status=2) or cli.notes)


def test_an_own_sender_starts_afresh_in_each_episode_and_on_dask(tmp_path):
    distributed = pytest.importorskip("distributed")
    options, sender = SMALL | {"slots": 30}, Steady(40)
    (local,) = rs.goodput(**options, sender=sender, out=tmp_path / "a.h5")
    assert sender.slots == 0 and local.goodput > 0 and rs.load_results(tmp_path / "a.h5") == [local]
    assert rs.goodput(**options, sender=Steady(20), out=tmp_path / "a.h5")[0].mean_rounds > local.mean_rounds
    where = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "scheduler_kwargs": {"dashboard": False}}
    where |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0") | {"protocol": "tcp://"}
    with distributed.LocalCluster(host="127.0.0.1", **where) as cluster, distributed.Client(cluster) as client:
        assert rs.goodput(**options, sender=sender, scheduler=client) == [local]
        options |= {"slots": 20, "delay_price": 0.2}
        assert rs.goodput(**options, scheduler=client) == rs.goodput(**options, workers=1)


def test_a_sender_whose_hidden_setting_has_changed_gets_no_saved_counts(tmp_path):
    hidden = {"symbols": 64}

    class Secretive(rs.Sender):
        def plan(self, link):
            link.send([*link.due, link.new_packet()][0], hidden["symbols"] if link.report is None else 64)

    options = SMALL | {"slots": 40, "sender": Secretive(), "feedback_loss": 0.5, "out": tmp_path / "a.h5"}
    (before,) = rs.goodput(**options)
    hidden["symbols"] = 2
    assert rs.goodput(**options)[0].goodput < before.goodput


def test_a_study_sweeps_and_draws_it(cli):
    Path("study").mkdir()
    Path("study/trace.csv").write_text("4\n6\n" * 10)
    Path("study/s.toml").write_text("""
        run = [
            {name = "fading", channel = "tdl-a", doppler = [10, 100], subcarriers = 12, snr = 5, delay-price = 0.3},
            {name = "prices", channel = "trace.csv", delay-price = [0.1, 0.5]},
        ]
        table = [{out = "t.txt"}, {out = "t.csv"}]
        figure = [{out = "f.svg", data = "f.csv", panel = [{runs = "fading"}, {runs = "prices"}]}]
        [defaults]
        command = "goodput"
        code = "nr"
        k = 128
        slot-symbols = 64
        interference = [0.1, 3]
        episode-slots = 10
        slots = 10
        feedback-delay = 1
    """)
    points = cli("run study/s.toml --json")
    drawn = np.genfromtxt("study/f.csv", delimiter=",", skip_header=1)
    assert drawn[:, 0].tolist() == [10, 100]
    assert drawn[:, 1] == pytest.approx([point["shannon_efficiency"] for point in points[:2]], rel=1e-5)
    assert drawn[:, 4] == pytest.approx([point["mean_delay"] for point in points[2:]], rel=1e-5)


def test_the_timeline_of_a_trace(cli):
    Path("t.csv").write_text("time;SNR\n" + "".join(f"{slot};{3 + slot % 4},5\n" for slot in range(25)))
    (point,) = cli(f"{LINE} --channel t.csv --timeline t.svg --json")
    assert (point["slots"], point["frames"]) == (25, 3) and "second round" in Path("t.svg").read_text()
    assert point["shannon_capacity"] == pytest.approx(
        np.log2(1 + 10 ** ((3.5 + np.arange(25) % 4) / 10)).mean(), rel=1e-5
    )


@pytest.mark.parametrize(
    "text",
    [
        "3.5\n-1.25\n10\n7.75\n\n",
        "3.5, -1.25, 10, 7.75",
        "SNR (dB)\r\n3,5\r\n−1,25\r\n10\r\n7,75\r\n".replace(",", "."),
        "Drive test 7\n\nZeit;Pegel\n0,0005;3,5\n0,001;-1,25\n0,0015;10\n0,002;7,75\n",
        "# made by savetxt\n0 3.5e0\n1 -1.25\n2 1e1\n3 7.75\n",
        "time,sinr_db,rsrp\n12:00:01,3.5,-80\n12:00:02,-1.25,-81\n12:00:03,10,-80\n12:00:04,7.75 dB,-79\n",
        'snr\n"3,5"\n"-1,25"\n10\n"7,75"\n',
    ],
)
def test_a_trace_is_read_as_people_save_it(text, tmp_path):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8", newline="")
    assert with_trace({"channel": tmp_path / "t.csv"})["channel"].snrs_db.tolist() == SNRS


def test_arrays_and_named_columns_are_traces_too(tmp_path):
    np.savez(tmp_path / "t.npz", time=np.arange(4), snr=SNRS)
    (tmp_path / "t.csv").write_text("t,a,b\n" + "".join(f"{t},{snr},0\n" for t, snr in enumerate(SNRS)))
    for channel in (SNRS, np.array(SNRS), tmp_path / "t.npz", f"{tmp_path / 't.csv'}:a"):
        assert with_trace({"channel": channel})["channel"].snrs_db.tolist() == SNRS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("snr\n3\n4\n\n5\n6\n", "line 5 has a gap"),
        ("t;snr\n0;3\n1;4\n3;5\n4;6\n", "line 4 has a gap"),
        ("t;snr\n0;3\n1;\n2;5\n", "line 3 has no SNR"),
        ("3\nlost\n5\n", "line 2 has 'lost'"),
        ("NaN\n3\n5\n", "line 1 has 'NaN'"),
        ("snr\n3.5*\n4\n5\n", "line 2 has '3.5*'"),
        ("time,snr\n0.1,\n0.2,\n", "line 2 has no SNR"),
        ("time\n0.1\n0.2\n", "its last column is 'time'"),
        ("snr\nabout 3\n4\n5\n", "line 2 has 'about 3'"),
        ("slot,SNR (linear)\n0,3\n1,4\n", "is not in dB"),
        ("3,5\n4,5\n5,5\n", "decimal comma"),
        ("0 3 4\n1 3 4\n", "3 columns"),
        ("3\n3162\n", "value 2"),
        ("snr\n", "no numbers"),
    ],
)
def test_a_bad_trace_gets_one_line(cli, text, cause):
    Path("t.csv").write_text(text)
    cli(f"{LINE} --channel t.csv", status=2)
    assert cause in cli.notes and cli.notes.count("\n") == 1 and not Path("results").exists()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sender": "olla"}, "k is set by"),
        ({"sender": "olla", "code": None, "dist": "wide", "k": None, "crc": None}, "needs --code nr"),
        ({"sender": Steady}, "an instance"),
        ({"code": rs.NrTransportBlock(112, mcs=5), "k": None, "crc": None}, "its own transport blocks"),
        ({"fit_slots": True}, "k above 256"),
        ({"first_fer": 0.3}, "applies to the sender olla"),
        ({"sender": "blind", "fit_slots": True}, "does not apply to blind"),
        ({"feedback_delay": 0}, "feedback_delay must be"),
        ({"interference": 0.3}, "a share of slots and dB"),
        ({"channel": SNRS}, "snr does not apply to a trace"),
        ({"channel": "bec"}, "a built-in channel with an SNR"),
        ({"timeline": "t.txt"}, "must end in"),
        ({"sender": Steady(float("nan"))}, "the symbols of a round"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.goodput(**SMALL | options)
