"""Whole escalations on a sandbox clock."""

from decimal import Decimal

from tests.support import A, B, rows, wait_for


def test_downgrade_call_missed_deadline_across_a_holiday_restriction_and_cure(desk, database_url):
    apex = desk("apex", "2025-02-03T09:00", database_url)
    apex.restrict()
    apex.rider_g()
    apex.reads(apex.add_sites(20, rate="11", since="2025-02-01"), "2025-01-01", "2025-01-31", 20)
    spare = apex.spare_sites(3, "1")
    apex.security("rate", A, "sp:BBB", "--on", "2024-06-01")
    apex.post(apex.figure("required") + 200, "letter-of-credit")
    apex.run_jobs()
    assert (apex.open_steps(), apex.notices()) == ({}, [])

    apex.at("2025-02-12T10:00")
    apex.security("rate", A, "moodys:Ba1", "--on", "2025-02-11")
    call = apex.open_steps()["call"]
    # Five business days from Tuesday the 11th, over a weekend and Family Day.
    assert (call["due"], call["section"]) == ("2025-02-19T16:30:00-07:00", "11.2(2)")
    assert Decimal(call["amount"]) == apex.figure("required") - apex.figure("cover") > 0
    [notice] = apex.notices()
    assert "Moody's Ba1" in notice
    assert f"Provide ${Decimal(call['amount']):,} more security by 2025-02-19 16:30" in notice

    apex.at("2025-02-19T16:25")
    assert list(apex.open_steps()) == ["call"]
    apex.at("2025-02-19T16:31")
    assert {kind: step["state"] for kind, step in apex.open_steps().items()} == {
        "call": "missed",
        "restricted": "open",
        "default notice": "open",
    }
    assert apex.titles() == ["Notice of restriction", "Notice of default"]
    assert apex.enrol(spare[0]) == ["security_restricted"]
    assert "was not met in time; see section 11.2(5)" in apex.receipt

    apex.at("2025-02-20T11:00")
    apex.post(100)
    assert apex.enrol(spare[0]) == ["security_restricted"]
    apex.post(apex.figure("shortfall") + 1000)
    assert apex.open_steps() == {}
    assert apex.titles() == [f"The call (step {call['number']}) is met", "The restriction is lifted"]
    assert apex.enrol(spare[0]) == ["success"]
    deadlines = apex.run("deadline", "list", "--all", "--json").json["deadlines"]
    assert [d["state"] for d in deadlines if d["kind"] == "security call"] == ["met late"]
    apex.run("audit")


def test_arrears_draw_replenishment_suspension_default_and_discontinuance(desk, database_url):
    equs = desk("equs", "2025-02-01T09:00", database_url)
    sites = equs.add_sites(10)
    [spare] = equs.spare_sites(1, "1137")
    equs.reads(sites, "2025-01-01", "2025-01-31", 900)
    equs.post(300)
    equs.post(equs.figure("required"), "letter-of-credit")
    equs.run("bill", "--through", "2025-01-31")
    owed, cover = equs.figure("unpaid"), equs.figure("cover")

    equs.at("2025-02-26T09:00")
    assert "arrears notice" not in equs.open_steps()
    equs.collect(A)
    equs.at("2025-02-27T09:00")
    arrears = equs.open_steps()["arrears notice"]
    assert (Decimal(arrears["amount"]), arrears["due"]) == (owed, "2025-03-04T16:00:00-07:00")

    equs.at("2025-03-05T09:00")
    draw = equs.open_steps()["draw"]
    assert (draw["state"], Decimal(draw["amount"]), equs.figure("cover")) == ("proposed", owed, cover)
    assert "A draw of" in equs.attention()
    assert "$300.00 from cash" in equs.security("confirm", draw["number"])["done"]
    assert (equs.figure("unpaid"), equs.figure("cover")) == (0, cover - owed)
    assert "already confirmed" in equs.refusal("confirm", draw["number"])
    replenishment = equs.open_steps()["replenishment"]
    assert replenishment["due"] == "2025-03-19T16:00:00-06:00"

    equs.at("2025-03-20T09:00")
    assert equs.enrol(equs.spare_sites(1, "1137", first=950)[0]) == ["success"]
    equs.security("confirm", equs.open_steps()["suspension"]["number"])
    assert equs.enrol(spare) == ["service_suspended"]
    assert equs.open_steps()["default notice"]["due"] == "2025-04-03T16:00:00-06:00"

    equs.at("2025-04-04T09:00")
    assert equs.enrol(spare) == ["retailer_in_default"]
    equs.at("2025-04-08T09:00")
    assert equs.run("status", "--json", expect=None).json["retailers"][-2]["sites"] == 11
    assert equs.security("confirm", equs.open_steps()["discontinuance"]["number"])["done"].endswith(": 11.")
    assert [title for title in equs.titles() if not title.startswith("Warning")] == [
        "Notice of arrears",
        "Draw on security",
        "Call to replenish security",
        f"The arrears notice (step {arrears['number']}) is met",
        "Notice of default",
        "Notice of suspension",
        "Event of default",
        "Notice of discontinuance",
    ]

    equs.at("2025-04-20T09:00")
    served = {r["id"]: r["sites"] for r in equs.run("status", "--json", expect=None).json["retailers"]}
    assert (served[A], served[equs.instance.settings.default_supplier]) == (0, 12)
    assert equs.figure("required") == 0 < equs.figure("unbilled")
    assert equs.notices(B) == []
    assert not {"The default is remedied", "The suspension is lifted"} & set(equs.titles())
    equs.run("audit")


def test_the_daemon_makes_the_check_and_a_restricted_retailer_reads_why_over_sftp(desk):
    equs = desk()
    equs.restrict()
    equs.add_sites(3)
    [spare] = equs.spare_sites(1, "1137")
    equs.post(1)
    with equs.serving() as daemon:
        sftp = daemon.paramiko(A)

        def waiting(kind):
            return [
                sftp.open(f"/download/{n}").read() for n in sftp.listdir("/download") if n.startswith(kind)
            ]

        assert b"Call for security" in wait_for(lambda: waiting("NOTICE"))[0]
        equs.clock("2025-01-29T16:01")
        wait_for(lambda: any(b"Notice of restriction" in text for text in waiting("NOTICE")))
        sftp.put(equs.file(equs.srr(A, spare)), f"/upload/{equs.name('SRR', A)}")
        [answer] = wait_for(lambda: waiting("SRN"))
    assert equs.code("security_restricted") in rows(answer)[0]
    assert "Traceback" not in daemon.log
