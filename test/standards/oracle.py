"""Answers questions with Python's `packaging`: a JSON list of [function, arguments...] in, a list of answers out."""
import json
import sys

from packaging.markers import Marker, UndefinedComparison
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name
from packaging.version import Version


def version(text):
    return str(Version(text))


def order(a, b):
    return (Version(a) > Version(b)) - (Version(a) < Version(b))


def allows(specifier, text):
    return SpecifierSet(specifier).contains(Version(text), prereleases=True)


def marker(text, values):
    try:
        return Marker(text).evaluate(values)
    except UndefinedComparison:
        return "undefined"


def requirement(text):
    parsed = Requirement(text)
    extras = sorted({canonicalize_name(extra) for extra in parsed.extras})
    return [canonicalize_name(parsed.name), extras, parsed.url, bool(parsed.marker), len(parsed.specifier) > 0]


def answer(name, *arguments):
    try:
        return globals()[name](*arguments)
    except ValueError:
        return None


json.dump([answer(*question) for question in json.load(sys.stdin)], sys.stdout)
