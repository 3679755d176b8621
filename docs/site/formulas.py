"""Typesets formulas as MathML, which browsers draw with no script.

Pages write TeX between dollar signs. The catalogue prints each law's formula as the plain text that
the law itself carries, and that is turned into TeX here.
"""

import re

from docutils import nodes
from latex2mathml.converter import convert

FUNCTIONS = {"exp", "ln", "log", "cos", "sin", "logit", "min", "max", "He"}
GREEK = {"alpha": r"\alpha", "beta": r"\beta", "lam": r"\lambda", "omega": r"\omega"}
JOINED_TO_X = {"bx", "cx", "ex", "gx", "kx", "px", "qx"}
SIGNS = {"−": "-", "Σ": r"\sum ", "∝": r"\propto ", "…": r"\dots ", "½": r"\frac{1}{2}"}
DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)
TOKEN = re.compile(r"[A-Za-z']+\d*|\d+(?:\.\d+)?|[₀-₉]+|[⁰¹²³⁴-⁹]+|\S")


def tex(formula):
    """Plain text such as 'μ = a e^(bx) + c', as TeX."""
    return _row(TOKEN.findall(formula.replace("_prime", "′"))[::-1])


def _row(tokens):
    """Takes tokens from the end of the list, up to the bracket that closes this row."""
    parts = []
    while tokens and (token := tokens.pop()) != ")":
        if token == "(":
            parts.append(f"({_row(tokens)})")
        elif token in "^_√":
            operand = _row(tokens) if (first := tokens.pop()) == "(" else None
            if first == "√":
                operand = rf"\sqrt{{{_symbol(tokens.pop())}}}"
            sign = r"\sqrt" if token == "√" else token
            parts.append(f"{sign}{{{operand or _symbol(first)}}}")
        else:
            parts.append(_symbol(token))
    return " ".join(parts).replace("\u00a0} \\text{\u00a0", "\u00a0")


def _symbol(token):
    if token.translate(DIGITS) != token:
        return f"{'_' if '₀' <= token[0] <= '₉' else '^'}{{{token.translate(DIGITS)}}}"
    if token in ("ai", "bi", "xi"):
        return "_".join(token)
    if not (word := re.fullmatch(r"([A-Za-z']+)(\d*)", token)):
        return SIGNS.get(token, token)
    name, index = word.groups()
    if name in FUNCTIONS or (index and len(name) > 1 and name not in GREEK):
        name = rf"\operatorname{{{name}}}"
    elif len(name) > 1 and name not in GREEK and name not in JOINED_TO_X:
        name = f"\\text{{\u00a0{name}\u00a0}}"
    return GREEK.get(name, name) + f"_{{{index}}}" * bool(index)


def typeset_the_catalogue(app, page, source):
    def displayed(line):
        clauses = re.split(r"(?<=[,;]) (?=with |then )|(?<=;) ", line[1])
        return "\n\n".join(f"$${tex(clause)}$$" for clause in clauses)

    if page == "catalogue":
        source[0] = re.sub(r"(?m)^    (\S.*)$", displayed, source[0])


def mathml(node, display):
    # The converter leaves no space around \ln and \exp, but does around an operator.
    return convert(re.sub(r"\\(ln|exp)\b", r"\\operatorname{\1}", node.astext()), display=display)


def write_inline(writer, node):
    writer.body.append(mathml(node, "inline"))
    raise nodes.SkipNode


def write_block(writer, node):
    writer.body.append(f'<div class="formula">{mathml(node, "block")}</div>')
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_inline, None), (write_block, None))
    app.connect("source-read", typeset_the_catalogue)
    return {"parallel_read_safe": True}
