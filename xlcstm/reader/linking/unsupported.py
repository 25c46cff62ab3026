"""The functions that we do not calculate, and what to say of each."""

from functools import cache

from xlcstm.errors import did_you_mean
from xlcstm.formula.functions import FUNCTIONS
from xlcstm.formula.rewrite import CYCLE_PROB, NEXT_CYCLE
from xlcstm.formula.tree import FormulaError


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_RANDOM = ("RAND", "RANDBETWEEN", "RANDARRAY")
_CLOCKS = ("NOW", "TODAY")
# These read what their arguments do not name, so no one can prove that a parameter does not reach them.
_FAR_REACHING = words("""
    CALL CELL COPILOT CUBEKPIMEMBER CUBEMEMBER CUBEMEMBERPROPERTY CUBERANKEDMEMBER CUBESET CUBESETCOUNT
    CUBEVALUE DAVERAGE DCOUNT DCOUNTA DGET DMAX DMIN DPRODUCT DSTDEV DSTDEVP DSUM DVAR DVARP EVALUATE
    GETPIVOTDATA INFO PY REGISTER.ID RTD STOCKHISTORY WEBSERVICE
""")
# The rest of Excel's functions that openpyxl does not list.
_NEWER = words("""
    ACOT ACOTH AGGREGATE ARABIC BASE BINOM.DIST.RANGE BINOM.INV BITAND BITOR BITXOR BYCOL BYROW
    CEILING.PRECISE CHISQ.DIST CHISQ.DIST.RT CHISQ.TEST CHOOSECOLS CHOOSEROWS COMBINA CONFIDENCE.NORM
    CONFIDENCE.T COT COTH COVARIANCE.P COVARIANCE.S CSC CSCH DAYS DECIMAL DROP ERF.PRECISE ERFC.PRECISE
    EXPAND F.DIST F.DIST.RT F.INV F.INV.RT F.TEST FILTER FLOOR.PRECISE FORECAST.ETS GAUSS HSTACK
    HYPGEOM.DIST ISOWEEKNUM MAKEARRAY MAP MODE.MULT MODE.SNGL MUNIT NEGBINOM.DIST NUMBERVALUE PDURATION
    PERCENTILE.EXC PERCENTRANK.EXC PERCENTRANK.INC PERMUTATIONA PHI QUARTILE.EXC QUARTILE.INC RANK.AVG
    RANK.EQ REDUCE RRI SCAN SEC SECH SEQUENCE SKEW.P SORT SORTBY T.DIST T.DIST.2T T.DIST.RT T.TEST TAKE
    TEXTAFTER TEXTBEFORE TEXTJOIN TEXTSPLIT TOCOL TOROW UNICHAR UNICODE UNIQUE VSTACK WRAPCOLS WRAPROWS
    Z.TEST
""")
_REWRITE = "Write it with other functions, or enter its value as a number."


def is_result(function: str) -> bool:
    return function.startswith("CSTM_")


def refuse_outright(function: str) -> None:
    """Raises FormulaError unless this is one of Excel's functions, and depends on its arguments alone."""
    if is_result(function):
        cause = f"This formula uses {function}, a result of the model, and an input depends on it."
        raise FormulaError(
            cause, "An input cannot use a result. Enter the number, or use the inputs behind it."
        )
    if function in _RANDOM:
        cause = f"The model depends on {function}(), which changes at every calculation."
        hint = "Use the mean here, or set the PSA switch to deterministic. Sampling belongs on Distributions."
        raise FormulaError(cause, hint)
    if function in _CLOCKS:
        cause = f"The model depends on {function}(), so its results would change from day to day."
        raise FormulaError(cause, "Enter the date or the year itself.")
    if function in ("TABLE", "MULTIPLE.OPERATIONS"):
        raise FormulaError("This cell is part of a data table, which only Excel can fill.", _REWRITE)
    if function in _FAR_REACHING:
        cause = f"xlcstm cannot calculate {function}, nor tell whether a parameter affects it."
        raise FormulaError(cause, _REWRITE)
    if function not in _excel_functions():
        otherwise = f"If it is a macro's or an add-in's, xlcstm cannot run it. {_REWRITE}"
        known = sorted({*_excel_functions(), *FUNCTIONS, CYCLE_PROB} - {NEXT_CYCLE})
        hint = f"{did_you_mean(function, known, '')} {otherwise}".lstrip()
        raise FormulaError(f"There is no function {function}.", hint)


def cannot_calculate(function: str, has_saved_value: bool) -> FormulaError:
    if has_saved_value:
        why = "the value saved in the cell cannot stand in, as a parameter or another input may change it"
    else:
        why = "the cell has no saved value to stand in"
    hint = "Use SUM or AVERAGE instead." if function in ("SUBTOTAL", "AGGREGATE") else _REWRITE
    return FormulaError(f"xlcstm cannot calculate {function}, and {why}.", hint)


@cache
def _excel_functions() -> frozenset[str]:
    from openpyxl.utils.formulas import FORMULAE

    return frozenset([*FORMULAE, *_NEWER])
