"""The page in Chromium, with real keys, clicks and touches."""

import io

from helpers import rows
from own import write_task
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By
from served import until
from tabs import Tab

NASTY = "<img src=x onerror=alert(1)>"
TRACK = "#shapes button:empty"
OWN_SCREEN = """
    class Pick(View[int], frozen=True):
        pass

    class PickScreen(Screen):
        def draw(self, canvas):
            canvas.disc(200, 300, 60, "red")
            canvas.arc(500, 300, 80, 0, 90, 20, "#00ff00")
            canvas.stroke([(700, 300), (900, 300)], 12, "hsv(240, 100%, 100%)")
            canvas.picture("sun.png", Rect(1000, 250, 100, 100))
            canvas.keys["left"], canvas.keys["right"] = self.answering(1), self.answering(2)

    FORM = Form(
        title="Two things",
        fields={
            "value": Slider(label="How much?", low=0, high=100),
            "guess": NumberField(label="Guess", low=0, high=99),
        },
    )
"""


def begin(room, browser, body, name="Ann"):
    write_task(body, above=OWN_SCREEN, extra="screens=lambda: {Pick: PickScreen}")
    Image.new("RGB", (8, 8), "#ffff00").save("game/sun.png")
    room.serve("game", 1, "quiz = false", "--auto")
    tab = Tab(browser, room).sees("CheckInScreen").keys(name, Keys.ENTER)
    for screen in ("ConfirmIdScreen", "WelcomeScreen", "Reader"):
        tab.sees(screen).keys(Keys.RIGHT, Keys.ENTER)
    return tab


def test_a_field_takes_every_way_of_typing_and_keeps_it_whatever_happens_to_the_page(room, browser):
    room.serve("dilemma", 2, "quiz = false", "--code", "ABCDEF")
    tab = Tab(browser, room)
    browser.get(f"http://{room.address}/")
    tab.sees(saying="Take your seat").keys("1", Keys.TAB, "abcdeg", Keys.ENTER)
    until(lambda: "abcdeg" in browser.current_url)
    tab.sees(saying="not this room's join code")
    browser.find_element(By.NAME, "code").clear()
    browser.find_element(By.NAME, "code").send_keys("abcdef", Keys.ENTER)
    until(lambda: "abcdef" in browser.current_url)

    tab.sees("CheckInScreen").keys("Zxë", Keys.LEFT, Keys.BACKSPACE, "o", Keys.END, Keys.ESCAPE, " ")
    assert tab.typed == "Zoë "
    for draft, done in (("^", "ê"), ("ni", "你")):  # a dead key on a Mac, and an input method
        tab.tool("Input.imeSetComposition", text=draft, selectionStart=len(draft), selectionEnd=len(draft))
        tab.sees("CheckInScreen", draft).tool("Input.insertText", text=done)
    tab.tool("Input.dispatchKeyEvent", type="keyDown", key="@", code="KeyQ", text="@", modifiers=0)
    tab.tool("Input.insertText", text="e\N{COMBINING GRAVE ACCENT}😀")
    assert tab.typed == "Zoë ê你@è😀"
    tab.run("field.setSelectionRange(0, 3)")  # as a tablet does to replace a word
    tab.tool("Input.insertText", text="Jo")
    tab.keys("e").sees("CheckInScreen", "Joe ê你@è😀")

    browser.back()
    assert tab.typed == "Joe ê你@è😀"
    browser.get("data:,")
    browser.back()
    tab.sees("CheckInScreen", "Joe ê你@è😀")
    second = Tab(browser, room, new=True).sees(saying="open in another tab")
    second.button("Go on here").click()
    second.sees("CheckInScreen", "Joe ê你@è😀")
    tab.front().sees(saying="open in another tab")
    browser.close()

    field = second.front().browser.find_element(By.ID, "field")
    assert "participant ID" in field.accessible_name
    field.clear()
    second.sees("CheckInScreen")
    assert second.button("Continue").get_attribute("aria-disabled")
    field.send_keys(NASTY)
    second.sees("CheckInScreen", NASTY).keys(Keys.TAB)
    second.run("arguments[0].focus()", second.button("Continue"))
    second.keys(Keys.SPACE).sees("ConfirmIdScreen", NASTY)
    assert not second.run("return document.querySelector('img')")
    assert browser.get_log("browser") == []

    browser.get(f"{room.url}?token={room.token}")
    link = until(lambda: browser.find_elements(By.CSS_SELECTOR, "#seats a[href]"))[0]
    assert link.get_attribute("href") == tab.link
    browser.get(browser.find_element(By.ID, "links").get_attribute("href"))
    assert [a.text for a in browser.find_elements(By.TAG_NAME, "a")] == [tab.link, tab.link.replace("t=1", "t=2")]


def test_an_own_screen_is_painted_and_a_tablet_needs_no_keyboard_but_for_text(room, browser):
    tab = begin(
        room, browser, "seat.record(Answer(value=await seat.ask(Pick())))\nseat.record(Answer(**await seat.ask(FORM)))"
    )
    tab.tool("Emulation.setDeviceMetricsOverride", width=1024, height=768, deviceScaleFactor=1, mobile=True)
    tab.tool("Emulation.setTouchEmulationEnabled", enabled=True)
    browser.refresh()
    tab.sees("PickScreen")
    box = tab.run("return stage.getBoundingClientRect().toJSON()")
    picture = Image.open(io.BytesIO(browser.get_screenshot_as_png())).convert("RGB")
    colours = {
        (200, 300): "ff0000",
        (557, 243): "00ff00",
        (443, 243): "eef1f5",
        (800, 300): "0000ff",
        (1050, 300): "ffff00",
    }
    assert box["width"] == 1024
    assert {(x, y): bytes(picture.getpixel((x * 0.8, box["y"] + y * 0.8))).hex() for x, y in colours} == colours

    tab.touch(tab.button("ArrowRight"))
    grip = tab.sees("FormScreen").browser.find_element(By.CSS_SELECTOR, TRACK)
    tab.touch(grip, (60, 0), (500, 0))
    until(lambda: tab.typed == "100")
    tab.touch(tab.button("Guess"))
    until(lambda: tab.typed == "")
    assert tab.run("return document.activeElement !== field")  # or the tablet's keyboard would be up
    field = browser.find_element(By.ID, "field")  # Chromium gives no focus for a tap that stops a slide's momentum
    until(lambda: tab.touch(field) or tab.run("return document.activeElement === field"))
    tab.tool("Input.insertText", text="42")
    tab.sees("FormScreen", "42").touch(tab.button("Continue"))
    room.closed()
    assert [(row["value"], row["guess"]) for row in rows("s/choices.csv")] == [("2", ""), ("100", "42")]


def test_a_half_filled_form_and_its_clock_outlast_a_dropped_link_and_a_restart(room, browser):
    tab = begin(room, browser, "seat.record(Answer(**await seat.ask(FORM, within=600)))")
    grip = tab.sees("FormScreen").browser.find_element(By.CSS_SELECTOR, TRACK)
    ActionChains(browser, duration=0).click_and_hold(grip).move_by_offset(-400, 0).release().perform()
    tab.keys(Keys.RIGHT, Keys.TAB, "4").sees("FormScreen", "9:58")
    room.kill()
    tab.sees(saying="waiting for the experimenter")
    room.start("resume", "s")
    tab.sees("ReadyScreen").keys(Keys.ENTER)
    assert not any(f"{left}\n" in tab.sees("FormScreen").text + "\n" for left in ("10:00", "9:59"))
    assert tab.typed == "4"

    # The link dies under the next key, which is sent again.
    tab.run("const s = WebSocket.prototype, {send} = s; s.send = function () { s.send = send; this.close(); }")
    tab.keys("2").sees("FormScreen", "42", 10)
    tab.keys(Keys.ENTER)
    room.closed()
    (row,) = rows("s/choices.csv")
    assert (row["value"], row["guess"], row["interrupted"]) == ("1", "42", "1")
    assert float(row["rt_s"]) > 1


def test_a_page_waits_for_its_own_session_and_goes_on_to_the_next_when_that_is_over(room, browser):
    tab = begin(room, browser, "seat.record(Answer(value=await seat.ask(Pick())))").sees("PickScreen")
    room.kill()
    same = ("--port", room.address.split(":")[1], "--code", room.code, "--seats", 1)
    room.start("serve", "urns", *same, "--rehearsal")
    tab.sees(saying="Another session is running")
    room.kill()
    room.start("resume", "s")
    tab.sees("PickScreen").keys(Keys.LEFT).sees("FarewellScreen")
    room.process.wait()
    room.start("serve", "urns", *same, "--rehearsal", "--out", "next")
    tab.sees("CheckInScreen")
