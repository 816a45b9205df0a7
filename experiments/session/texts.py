"""Instructions, quizzes and screen words: text files that are filled in from the design."""

import base64
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property, lru_cache
from pathlib import Path

from babel.numbers import format_decimal
from jinja2 import StrictUndefined, Template, TemplateError, Undefined, meta
from jinja2.sandbox import SandboxedEnvironment
from pydantic import BaseModel, ValidationError

from devices.money import without_noise, written
from experiments.errors import InputError, suggestion
from experiments.files import parse_toml, read_text
from experiments.session.design import Design, FormDesign, in_treatment
from experiments.session.exhibits import Table
from experiments.session.mistakes import Mistake
from experiments.session.pictures import IN_A_PAGE, Album, is_picture
from experiments.session.sources import pictures_in
from experiments.session.sums import repeating_old_sums
from experiments.session.values import plain
from experiments.session.views import Page

SHIPPED = Path(__file__).resolve().parents[2] / "instructions"


class NoSuchText(Mistake, KeyError):
    """A script may catch it as a KeyError, to make a text optional."""

    def __str__(self) -> str:
        return str(self.args[0])


class Words:
    """Short texts by key, such as "quiz.wrong". A station needs these and never the design."""

    def __init__(self, templates: Mapping[str, str], locale: str, currency: str, pictures: Album | None = None) -> None:
        self.templates = templates
        self.pictures = pictures or Album()
        self.locale = locale
        self.currency = currency
        self.jinja = SandboxedEnvironment(undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
        self.jinja.filters.update(number=self.number, money=self.money)
        self._compiled: dict[str, Template] = {}
        self._remembered = lru_cache(maxsize=4096)(lambda template, values: template.render(values))

    def __call__(self, key: str, /, **variables: object) -> str:
        if key not in self.templates:
            close = get_close_matches(key, self.templates, n=1)
            remedy = f"Did you mean {close[0]!r}?" if close else "Add it there, under its [section]."
            raise NoSuchText(f"words.toml has no text {key!r}. {remedy}")
        if not re.search(r"[{\r\n]", self.templates[key]):  # as Jinja would give it, many times faster
            return self.templates[key]
        try:
            if key not in self._compiled:
                template = self._compiled[key] = self.jinja.from_string(self.templates[key])
                template.globals = dict(template.globals)  # to copy Jinja's ChainMap takes half of each rendering
            if {str, int}.issuperset(map(type, variables.values())):  # other values can be equal, yet look different
                return self._remembered(self._compiled[key], tuple(variables.items()))
            return self._compiled[key].render(variables)
        except TemplateError as error:
            given = ", ".join(variables) or "no value"
            raise Mistake(f"The text {key!r} of words.toml cannot be filled in with {given}: {error}.") from None

    def number(self, value: float | Decimal) -> str:
        return _written_number(str(_given(value)), self.locale)

    def money(self, amount: Decimal) -> str:
        exact = _given(amount) if repeating_old_sums() else without_noise(_given(amount))
        return written(exact, self.currency, self.locale).replace("-", "−")


@lru_cache(maxsize=4096)
def _written_number(digits: str, locale: str) -> str:
    """Remembered, since a screen writes the same numbers in every frame."""
    return format_decimal(Decimal(digits), locale=locale, decimal_quantization=False).replace("-", "−")


def _given(value: object) -> Decimal:
    if isinstance(value, Undefined):
        str(value)  # raises Jinja's error, which names the variable
    value = plain(value)
    if not isinstance(value, int | float | Decimal):
        raise ValueError(f"{value!r} is not a number; if the design may leave it unset, put it inside {{% if ... %}}")
    return Decimal(str(value))


class Question(BaseModel, frozen=True, extra="forbid"):
    name: str
    text: str
    options: tuple[str, ...] = ()
    answer: int
    explanation: str
    table: Table = ()
    picture: str | None = None


class Texts:
    """A session's texts. `sources` maps names such as "common/words.toml" to templates, and is journalled."""

    def __init__(
        self,
        task: str,
        sources: Mapping[str, str],
        design: Design,
        before: Sequence[Page] = (),
        *,
        payment: bool = True,
    ) -> None:
        self._before, self._payment = before, payment
        self.task = task
        self.sources = dict(sources)
        self.design = design
        self.words = stored_words(task, sources, design.language, design.payment.currency)
        self._folder = None if "+" in task or (SHIPPED / "en" / task).is_dir() else Path(task).resolve()
        self.words.pictures = Album(self._picture_files)

    def _picture_files(self) -> dict[str, bytes]:
        """Those of a lab's own task, and before them those that came with its edition of the instructions."""
        start = f"{self.task}/"
        kept = {name: text for name, text in self.sources.items() if name.startswith(start) and is_picture(name)}
        own = pictures_in(self._folder) if self._folder and (self._folder / "task.py").is_file() else {}
        return own | {name.removeprefix(start): base64.b64decode(text) for name, text in kept.items()}

    @cached_property
    def treated(self) -> dict[str, "Texts"]:
        """Those of each treatment that a subject can be assigned to."""
        names = self.design.treatment_names()
        names = [self.design.treatment] if names and self.design.treatment else names
        return {name: Texts(self.task, self.sources, in_treatment(self.design, name)) for name in names}

    @cached_property
    def parts(self) -> tuple["Texts", ...]:
        """Those of each task, in a session of several. Payment is explained once, and the games are numbered."""
        if "+" not in self.task:
            return (self,)
        names = self.task.split("+")
        games = [name for name in names if not isinstance(self.design.part(name), FormDesign)]
        first = next((name for name in names if f"{name}/pages.txt" in self.sources), names[0])

        def opening(name: str) -> list[Page]:
            if name not in games or len(games) == 1:
                return []
            place = {"number": games.index(name) + 1, "count": len(games)}
            return [Page(title=self.words("part.title", **place), body=self.words("part.text", **place))]

        return tuple(Texts(n, self.sources, self.design.part(n), opening(n), payment=n == first) for n in names)

    @cached_property
    def pages(self) -> tuple[Page, ...]:
        pages = list(self._before)
        own = f"{self.task}/pages.txt"
        names = [own] if own in self.sources else []
        if self._payment and (names or self.design.payment.losses_from_fee):
            names.append("common/payment.txt")
        for name in names:
            before, *parts = re.split(r"^[^\S\n]*#[^\S\n]+(.*)$", self._filled(name), flags=re.MULTILINE)
            if before.strip() or not parts:
                raise InputError(f"{name} must start with a page title, such as: # Welcome")
            pages += [Page(title=t.strip(), body=b.strip()) for t, b in zip(parts[::2], parts[1::2], strict=True)]
        return tuple(pages)

    @cached_property
    def questions(self) -> tuple[Question, ...]:
        name = f"{self.task}/quiz.toml"
        questions = []
        filled = self._filled(name) if name in self.sources else ""
        for key, fields in parse_toml(filled, f"{name}, once filled in,").items():
            if not isinstance(fields, dict):
                raise InputError(f"{name}: {key} must stand under a question's [name].")
            try:
                question = Question(**{**fields, "name": key})
            except ValidationError as error:
                detail = error.errors()[0]
                raise InputError(f"{name}, [{key}], {detail['loc'][0]}: {detail['msg']}.") from None
            if question.options and not 1 <= question.answer <= len(question.options) <= 6:
                raise InputError(f"{name}, [{key}]: give up to 6 options, and the right one's place as answer.")
            questions.append(question)
        return tuple(questions)

    def _filled(self, name: str) -> str:
        """Before a subject has a treatment, the first stands for theirs."""
        design = self.design if self.design.treatment else next(iter(self.treated.values()), self).design
        try:
            return self.words.jinja.from_string(self.sources[name]).render(design=design)
        except (TemplateError, ArithmeticError, TypeError, ValueError) as error:
            line = f", line {error.lineno}" if hasattr(error, "lineno") else ""
            raise InputError(f"{name}{line}: {error}.") from None


def load_texts(task: str, design: Design) -> Texts:
    """Read and try every text now, so that a slip in one cannot stop a running session."""
    own = Path(design.instructions) if design.instructions else None
    languages = dict.fromkeys([design.language, design.language.split("_")[0]])
    if own and not any((own / language).is_dir() for language in languages):
        raise InputError(f"The design's instructions folder {own} has no folder {design.language!r} in it.")
    folders = [root / language for root in ([own] if own else []) + [SHIPPED] for language in languages]
    sources = {}
    for name, original in originals(task).items():
        found = [folder / name for folder in folders if (folder / name).is_file()]
        found += [] if original.is_relative_to(SHIPPED) else [original]  # a lab writes its own task in its own language
        if not found:
            raise InputError(
                f"There is no {design.language}/{name}. Copy the English texts with "
                f'`typelab design {task} --copy-texts DIR`, translate them, and set instructions = "DIR".'
            )
        sources[name] = read_text(found[0], design.language)
        if name.endswith("words.toml") and found[0] != original:
            _check_words(found[0], sources[name], read_text(original, design.language), name.partition("/")[0])
    sources |= _illustrations(Texts(task, sources, design), folders)
    texts = Texts(task, sources, design)
    unusual = design.payment.losses_from_fee and not type(design)().payment.losses_from_fee
    if unusual and not any("losses_from_fee" in source for source in sources.values()):
        raise InputError(
            "With payment.losses_from_fee = true the instructions must say so, and yours do not. Add a sentence to "
            "your common/payment.txt, between {% if design.payment.losses_from_fee %} and {% endif %}."
        )
    _ = [(part.pages, part.questions) for each in (texts, *texts.treated.values()) for part in each.parts]
    _check_explained(texts)
    for part, file, name in _pictures_named(texts):
        try:
            _ = part.words.pictures[name]
        except Mistake as error:
            where = "" if name in part.words.pictures or not is_picture(name) else " It belongs beside that file."
            raise InputError(f"{part.task}/{file}: {error}{where}") from None
    return texts


def _pictures_named(texts: Texts) -> Iterator[tuple[Texts, str, str]]:
    """Each with its task, and the file that names it."""
    for part in (part for each in (texts, *texts.treated.values()) for part in each.parts):
        yield from ((part, "pages.txt", at[2].strip()) for page in part.pages for at in IN_A_PAGE.finditer(page.body))
        yield from ((part, "quiz.toml", each.picture) for each in part.questions if each.picture is not None)


def _illustrations(texts: Texts, folders: Sequence[Path]) -> dict[str, str]:
    """The pictures beside a lab's edition of the pages are journalled with these, in Base64."""
    kept = {}
    for part, _, name in _pictures_named(texts):
        beside = [folder / each / name for folder in folders for each in (part.task, "common")]
        if is_picture(name) and (found := next((path for path in beside if path.is_file()), None)):
            kept[f"{part.task}/{name}"] = base64.b64encode(found.read_bytes()).decode()
    return kept


def _check_explained(texts: Texts) -> None:
    """A lab's pages may be older than a key that is declared as "explained", and would then mislead its subjects."""
    for part in texts.parts:
        for key, field in type(part.design).model_fields.items():
            needed = isinstance(field.json_schema_extra, dict) and field.json_schema_extra.get("explained")
            name = f"{part.task}/pages.txt"
            if needed and getattr(part.design, key) != field.default and f"design.{key}" not in texts.sources[name]:
                raise InputError(
                    f"The design sets {key}, but your {name} does not tell subjects of it. Add that between "
                    f"{{% if design.{key} %}} and {{% endif %}}, as in typelab's own pages."
                )


def originals(task: str) -> dict[str, Path]:
    """Each of the session's texts by name, and the file of which any other is an edition."""
    found = {name: SHIPPED / "en" / name for name in ("common/words.toml", "common/payment.txt")}
    for part in task.split("+"):
        folder = shipped if (shipped := SHIPPED / "en" / part).is_dir() else Path(part).resolve()  # a lab's own task
        found |= {f"{part}/{n}": folder / n for n in ("words.toml", "pages.txt", "quiz.toml") if (folder / n).is_file()}
    return found


def stored_words(task: str, sources: Mapping[str, str], locale: str, currency: str) -> Words:
    """Keys that typelab gained after these texts were written come in its own words: in English, if in no other."""
    templates: dict[str, str] = {}
    for name in ("common/words.toml", f"{task}/words.toml"):
        for language in dict.fromkeys(["en", locale.split("_")[0]]):
            if (SHIPPED / language / name).is_file():
                templates |= _templates(read_text(SHIPPED / language / name), name)
        templates |= _templates(sources.get(name, ""), name)
    return Words(templates, locale, currency)


def _templates(source: str, name: object) -> dict[str, str]:
    templates: dict[str, str] = {}
    for section, entries in parse_toml(source, name).items():
        if not isinstance(entries, dict) or not all(isinstance(text, str) for text in entries.values()):
            raise InputError(f'{name}: {section} must be a [section] of lines like key = "text".')
        templates |= {f"{section}.{key}": text for key, text in entries.items()}
    return templates


def _check_words(path: Path, source: str, english: str, part: str) -> None:
    if source == english:
        return
    theirs, ours = _templates(source, path), _templates(english, "words.toml")
    if unknown := [key for key in theirs if key not in ours]:
        raise InputError(f"{path}: unknown key {unknown[0]!r}. {suggestion(unknown[0], ours)}")
    required = parse_toml(read_text(SHIPPED / "required.toml"), "required.toml").get(part, " ".join(ours)).split()
    missing = [key for key in ours if key not in theirs]
    if any(key in required for key in missing):
        raise InputError(f"{path} lacks {', '.join(missing)}.")
    if missing:
        logging.getLogger("typelab").warning(
            "%s lacks texts that typelab has gained since, so its own are used: %s.", path, ", ".join(missing)
        )
    ours = {key: template for key, template in ours.items() if key in theirs}
    words = Words(theirs, "en", "USD")
    for key, template in ours.items():
        names = meta.find_undeclared_variables(words.jinja.parse(template))
        sample = dict.fromkeys(names, 1)
        try:
            used = meta.find_undeclared_variables(words.jinja.parse(theirs[key]))
            if used - names:
                raise InputError(f"it may use {', '.join(sorted(names)) or 'no variable'}, not {min(used - names)}")
            words(key, **sample)
        except (TemplateError, ArithmeticError, TypeError, ValueError) as error:
            raise InputError(f"{path}, {key}: {error}.") from None
