"""The docstrings that teach the algorithms stay true."""

import doctest
import re
from dataclasses import asdict

import pytest

from tracker.static import amsc_paper, copra_pc, doc, leiden, lifocd, msc, ocra_cf
from tracker.static.parameters import checked

each_module = pytest.mark.parametrize(
    "module", [lifocd, doc, ocra_cf, copra_pc, msc, amsc_paper, leiden], ids=lambda each: each.__name__
)


@each_module
def test_the_examples_give_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted > 0
    assert failed == 0


@each_module
def test_every_parameter_is_explained_with_its_default(module):
    explained = dict(re.findall(r'^(\w+) : .*, default "?([\w.]+)"?\n {4}\S', module.__doc__, re.MULTILINE))
    assert explained.keys() == asdict(module.Parameters()).keys()
    assert checked(module.__name__, module.Parameters, explained) == module.Parameters()
