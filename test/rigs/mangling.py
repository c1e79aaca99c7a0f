"""Seeded damage to a file's bytes, for the property tests of the readers."""

import re

_PIECES = [
    *b"nan NaN inf -inf 1e999 1e308 1e99 -1e99 1e-320 -1 0 null true ~ {} [] #N/A 1,5 1_0".split(),
    *rb"""" ' , ; : - ? [ ] { } &a *a <<: !!set ! %YAML --- ... | > # \ "\ud800" "\0" """.split(),
    *[b"", b" ", b"\t", b"\n", b"\r", b"\0", b"\xff\xfe", b"\xef\xbb\xbf", b"\xc3", b"9" * 5000],
    *[b"[" * 3000, b"\xe2\x80\xa8", b"\xc2\x85", b"\xc2\xb2", b'"\\U99999999"'],
]


def mangled(data, random):
    """`data` after one to three slips. `random` is a random.Random."""
    for _ in range(random.choice([1, 1, 2, 3])):
        data = random.choice([_other_word] * 4 + [_spliced, _shuffled, _cut])(data, random)
    return data


def _other_word(data, random):
    if not (words := list(re.finditer(rb'"[^"\n]*"|[\w.+-]+', data))):
        return data
    word = random.choice(words)
    new = random.choice(_PIECES) if random.random() < 0.7 else random.choice(words)[0]
    return data[: word.start()] + new + data[word.end() :]


def _spliced(data, random):
    at = random.randint(0, len(data))
    return data[:at] + random.choice(_PIECES) + data[at + random.randrange(3) :]


def _shuffled(data, random):
    """A line is lost, repeated or moved."""
    lines = data.split(b"\n")
    line = lines.pop(random.randrange(len(lines)))
    for _ in range(random.randrange(3)):
        lines.insert(random.randint(0, len(lines)), line)
    return b"\n".join(lines)


def _cut(data, random):
    return data[: random.randint(0, len(data))]
