"""Someone at the set-up's forms, who finds things by their words in the phone's language."""

import re

from playwright.sync_api import expect

from ems.words.languages import catalogue


class Newcomer:
    def __init__(self, page, language="en"):
        self.page, self._words = page, catalogue(language)

    def words(self, code):
        """A code under `setup.`, or any other; up to its first placeholder."""
        return (self._words.get(f"setup.{code}") or self._words[code]).partition("{")[0].strip()

    def tap(self, code, role="button", within=None):
        name = re.compile(f"^{re.escape(self.words(code))}")
        (within or self.page).get_by_role(role, name=name).first.click()

    def field(self, code, nth=0):
        return self.page.get_by_label(re.compile(f"^{re.escape(self.words(code))}")).nth(nth)

    def fill(self, texts):
        for code, text in texts.items():
            self.field(code).fill(text)

    def unfold(self, code="more"):
        self.page.locator("summary", has_text=self.words(code)).first.click()

    def sees(self, code):
        expect(
            self.page.get_by_text(self.words(code)).locator("visible=true").first
        ).to_be_visible()

    def looks(self, screen):
        """All of it fits the phone, and is in words."""
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), screen
        text = self.page.locator("body").inner_text()
        assert not re.search(r"\b(setup|page)\.[a-z]|undefined|NaN|\[object", text), screen

    def opens(self, part):
        self.tap(f"{part}.title", "link")
        expect(self.page.locator("form.setup")).to_be_visible()

    def saves(self, screen):
        self.looks(screen)
        self.tap("save")
        expect(self.page.get_by_text(self.words("section.energy"), exact=True)).to_be_visible()
