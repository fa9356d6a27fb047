"""Formats that are known, and not read."""

import re

COMMENTS = rb"(?:\s*+(?:[#%]|//|--)[^\n]*+)*+\s*+"
# Read as tables, these would give nodes such as "digraph".
_UNREAD_FORMATS = {
    "XML or a web page": rb"<(?:\?xml|!doctype|html|!--)|<(\w+)[^<>]*+>\s*+<\w+[^<>]*+>.*?</",
    "Graphviz's DOT": rb'(?:strict\s+)?(?:di)?graph\s*+(?:\w+|"[^"]*")?\s*+\{',
    "GDF": rb"nodedef>",
    "UCINET's DL": rb"dl[\s,]+n[rc]?\s*=",
    "DIMACS": rb"(?:c(?: [^\n]*+)?\n)*+p (?:edge|sp|col|max|min) \d+ \d+",
    "the Trivial Graph Format": rb"(?:\d++ [^\d\s][^\n]*+\n)++#\n\d+ \d",
    "SQL": rb"(?:create|drop) table\s|insert into\s",
    "YAML": rb"(?:---\n)?(?:\w+:\n\s*+)?- \w+: ",
}

_FROM_MAILBOX = """python3 - MAILBOX > mails.csv <<'END'
import csv, email.utils, mailbox, sys
table = csv.writer(sys.stdout)
table.writerow(["from", "to", "date"])
for mail in mailbox.mbox(sys.argv[1]):
    found = [email.utils.getaddresses(map(str, mail.get_all(key, []))) for key in ("from", "to", "cc")]
    table.writerows([src, dst, mail["date"]] for _, src in found[0] for _, dst in found[1] + found[2] if src and dst)
END"""
_FROM_GIT = r"""git log --name-only --format='%x09%aE%x09%at' | awk -F'\t' -v OFS='\t' '
BEGIN {print "author", "file", "time"} NF == 3 {who = $2; at = $3} NF == 1 {print who, $0, at}' > edits.tsv"""
_CONVERTIBLE = {
    "a mailbox (mbox)": (rb"From \S+ .*\n[!-9;-~]+:", _FROM_MAILBOX),
    "the output of git log": (rb"commit [0-9a-f]{7,}.*\n(?:Merge: .*\n)?Author:", _FROM_GIT),
}
_BIBLIOGRAPHIES = {
    "Web of Science's plain text": rb"FN [^\n]*+\nVR \d|PT [A-Z]\n[A-Z]{2} ",
    "RIS": rb"(?:[^\n]*+\n){0,9}?TY  - ",
    "PubMed's format": rb"PMID- \d",
    "EndNote's format": rb"%0 [A-Z][^\n]*+\n%\w ",
    "BibTeX": COMMENTS + rb"(?:[^\n@]*+\n){0,9}?@\w+\{[^\n]*+\s++\w+\s*=",
}


def refusal_of(head: bytes) -> str | None:
    for name, start in _BIBLIOGRAPHIES.items():
        if re.match(start, head.lstrip()[:10_000]):
            return (
                f"this is {name}, which is not read. Export the records as CSV or tab-delimited, and name the column "
                "of the authors, as in --fields members=AU"
            )
    for name, (start, conversion) in _CONVERTIBLE.items():
        if re.match(start, head.lstrip()[:10_000]):
            return f"this is {name}. These lines make a table of it:\n{conversion}"
    for name, start in _UNREAD_FORMATS.items():
        if re.match(COMMENTS + rb"(?:" + start + rb")", head[:10_000], re.IGNORECASE | re.DOTALL):
            return f"this is {name}, which is not read: save its edges as CSV, GraphML, GEXF or GML"
    return None
