"""The monitor in a real browser."""

from helpers import rows
from selenium.webdriver.common.by import By
from served import everyone, play_round, until

NASTY = "<img src=x onerror=alert(1)>"


def test_an_experimenter_runs_a_session_from_the_monitor(room, browser, cli):
    def text(selector):
        return browser.execute_script("return document.querySelector(arguments[0])?.innerText ?? ''", selector)

    def click(selector):
        until(lambda: browser.find_element(By.CSS_SELECTOR, selector).is_displayed())
        browser.find_element(By.CSS_SELECTOR, selector).click()

    def fill(**fields):
        for name, value in fields.items():
            browser.find_element(By.ID, name).clear()
            browser.find_element(By.ID, name).send_keys(value)
        click("#yes")

    def seat(number):
        return f"#seats tr:nth-child({number})"

    room.serve("dilemma", 3, "quiz = false\nsupergames = 2\nlengths = [3, 1]", "analyse")
    browser.get(f"{room.url}?token={room.token}")
    assert room.token not in browser.current_url
    ann, bob = hands = room.join(1, NASTY), room.join(2, "Bob")
    until(lambda: text("#summary") == "2 of 3 seats have checked in.")
    assert room.code in text("#join")
    assert NASTY in text(seat(1))
    click("#start")
    assert "1 seat(s) are empty" in text("#question")
    click("#yes")
    for view in ("Welcome", "Instructions", "NewPairing"):
        everyone(hands, view)
    play_round(hands, "cd")
    ann.reply("ChooseMove", "d")
    until(lambda: "round 1" in text(seat(2)))  # or the page may still show the same wait in the round before
    until(lambda: "waiting for seat 2" in text(seat(1)) and "choose move" in text(seat(2)))
    assert "1.80" in text(seat(2))

    click("#pause")
    until(lambda: bob.paused)
    click("#continue")
    until(lambda: not bob.paused)
    click(f"{seat(2)} [data-action=free]")
    click("#yes")
    until(lambda: "disconnected" in text(seat(2)))
    room.join(2).reply("ChooseMove", "d")
    until(lambda: NASTY in text("#types") and browser.execute_script("return plot.naturalWidth"), 180)
    assert browser.get_log("browser") == []

    click(f"{seat(1)} [data-action=adjust]")
    fill(value="1,5", reason="=late <b>bus</b>")
    until(lambda: "decimal point" in text("#refusal"))
    fill(value="1.5")
    until(lambda: "from 10.60 to 12.10" in text("#said"))
    click("#end")
    fill(reason="time is up")
    until(lambda: "payments are ready" in text("#summary"))
    assert [row["total"] for row in rows("s/payments.csv")] == ["12.10", "12.40"]
    until(lambda: room.state()["report"] == "ready", 180)
    monitor = browser.current_window_handle
    for link, expected in (("#sheet", "12.10"), ("#receipts", "=late <b>bus</b>"), ("#report", NASTY)):
        click(link)
        browser.switch_to.window(until(lambda: next((w for w in browser.window_handles if w != monitor), None)))
        until(lambda expected=expected: expected in text("body"))
        browser.close()
        browser.switch_to.window(monitor)
    click("#quit")
    click("#yes")
    assert room.process.wait(120) == 0
    until(lambda: "has shut down" in text("#fault"))
    cli("verify", "s")
