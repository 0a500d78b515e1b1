"""`up --demo`: its crowd, and the campaigns that the page starts."""

import re

import httpx
from playwright.sync_api import expect

from stream_ir import Client
from tests.page.sites import Site
from tests.support.waiting import PATIENCE, until


def test_a_campaign_moves_the_score_less_than_the_mean_and_can_be_repeated(page, board):
    site = Site(board.start, "up", "--demo")
    page.goto(site.url)
    expect(page.locator("#doubted a").first).to_contain_text("spammer")
    board.settle()
    before = board.objects()

    button = page.get_by_role("button", name="Start a copycat campaign")
    button.click()
    target = page.locator("#campaign-news a").inner_text()
    assert before[target].rank <= 20

    def press():
        return httpx.post(f"{site.url}demo/campaign", json={}).json()["target"]

    assert press() == target
    expect(page.locator("#campaign-moves .mean small")).to_contain_text(
        re.compile(r"^−(0\.[3-9]|1)")
    )
    heights = {
        line: [float(point.split(",")[1]) for point in points.split()]
        for line in ("score", "mean")
        if (points := page.locator(f"#chart polyline.{line}").get_attribute("points"))
    }
    falls = {line: down[-1] - down[0] for line, down in heights.items()}
    assert falls["score"] < falls["mean"]

    second = until(lambda: page.wait_for_timeout(200) or {press()} - {target}, "its end").pop()
    after = board.client.score(target)
    assert before[target].score - after.score < before[target].mean - after.mean
    expect(page.locator("#campaign-news a")).to_have_text(second)


def test_the_demo_keeps_to_any_scale_and_goes_on_after_a_restart(start, tmp_path):
    folder = tmp_path / "data"
    site = Site(start, "up", "--demo", "--scale=-0.5..0.25", "--data-dir", folder)
    with Client(data_dir=folder) as client:
        until(lambda: client.status().votes, "the first votes")
        first = client.wait_until_settled(PATIENCE)
        assert site.service.stop() == 0
        site.start()
        until(lambda: client.status().events > 2 * first.votes, "more votes")
        assert client.wait_until_settled(PATIENCE).objects == first.objects
        assert all(-0.5 <= row.mean <= 0.25 for row in client.top(1000))
