"""Follow the lecturer, with the lecturer at a laptop and the class on phones."""

from types import SimpleNamespace

import pytest

from tests.browser.visit import LONG, PHONE


@pytest.fixture
def lecture(visit):
    """Starts one. Returns the lecturer, and a function that lets a follower in."""

    def start(query):
        lecturer = visit(query)
        lecturer.press("Lecture")
        lecturer.press("Start the lecture")
        link = SimpleNamespace(url=lecturer.page.locator("#lecture-link a").inner_text())
        assert lecturer.page.locator("#lecture-link svg").bounding_box()["width"] > 300
        lecturer.page.keyboard.press("Escape")
        return lecturer, lambda **options: visit(at=link, size=PHONE, **options)

    return start


def test_a_follower_sees_the_run_changes_nothing_and_goes_on_alone_from_a_copy(lecture):
    lecturer, follow = lecture(LONG)
    follower = follow()
    lecturer.wait_for_text("#lecture-count", "1")
    lecturer.type("scheme.alpha", 1.5)
    lecturer.press("Theory")
    follower.wait_past(lecturer.time + 1)
    lecturer.pause()
    follower.wait_for_text("#status", "paused")
    reached, energies = lecturer.time, lecturer.data("energy-0", "y")
    assert (follower.time, follower.data("energy-0", "y")) == (reached, energies)
    assert follower.data("power", "y") == lecturer.data("power", "y") != []
    assert follower.page.locator("#field .touch").bounding_box()["width"] >= 340

    for key in ("Space", "r", "s"):
        follower.page.keyboard.press(key)
    follower.press("Take a copy")
    follower.page.locator("#play").wait_for()
    follower.wait_for_text("#status", f"t = {reached:g} of")
    assert follower.data("energy-0", "y")[-1] == energies[-1] and "α = 1.5" in follower.data("energy-marks", "text")
    follower.press("Play")
    follower.wait_past(reached + 1)
    assert lecturer.time == reached and "paused" in lecturer.status

    follower.page.go_back()
    follower.wait_for_text("#following", "Following")
    lecturer.press("Lecture 1")
    lecturer.press("End the lecture")
    follower.wait_for_text("#ended", "This lecture has ended.")
    follower.page.reload()
    follower.wait_for_text("#ended", "has ended, or its link is incomplete")


def test_followers_answer_a_prediction_and_the_lecturer_sees_the_tally(lecture):
    def tally(user):
        return user.page.locator("#lessons label").evaluate_all("labels => labels.map(label => label.dataset.votes)")

    lecturer, follow = lecture("?lesson=1-explicit-steps/1")
    first, second = follow(), follow()
    for user, choice in ((first, 0), (first, 2), (second, 2)):
        user.page.locator("[name=prediction]").nth(choice).check()
    first.page.reload()
    first.page.locator("[name=prediction][value='2']:checked").wait_for()
    lecturer.wait_for_text("#tally", "2 answers; 2 following")
    assert (tally(lecturer), tally(second)) == (["0", "0", "2"], [None] * 3)

    lecturer.press("Run the experiment")
    second.wait_for_text("#tally", "2 answers from the class")
    assert tally(second) == ["0", "0", "2"] and second.page.locator("[name=prediction]").first.is_disabled()
    lecturer.press("Next ›")
    second.wait_for_text("#lessons", "Step 2")
    lecturer.wait_for_text("#tally", "0 answers")
    assert not second.page.locator("[name=prediction]:checked").count()
