"""A small synthetic market with a load pocket, and the ways in which people spoil its files."""

HOURS = ["2026-07-14T17:00", "2026-07-14T18:00", "2026-07-14T19:00"]
CURVES = {
    "Ridge Coal": [(700, 18.5), (1500, 22.25)],
    "Mill Gas": [(400, 35.5), (900, 41)],
    "Cape One": [(180, 55.5), (400, 80.75)],
    "Cape Two": [(150, 60), (320, 95.5)],
    "Bay Peaker": [(100, 120), (400, 1200.5)],
}


def tables(hours=HOURS, curves=CURVES):
    """For the ``write_case`` fixture."""
    offers = [
        f"{hour},{unit},{mw},{price + at}"
        for at, hour in enumerate(hours)
        for unit, steps in curves.items()
        for mw, price in steps
    ]
    loads = [
        f"{hour},{bus},{mw + at % 3 * step}"
        for at, hour in enumerate(hours)
        for bus, mw, step in ((2, 200.5, 10), (7, 1500.5, 100))
    ]
    return {
        "branches": "branch,from_bus,to_bus,reactance,limit_mw|West Tie,1,2,0.1,2000|"
        "Harbour Tie,1,7,0.1,600|East Tie,2,7,0.1,2000",
        "units": "unit,bus,owner,max_mw|Ridge Coal,1,Ridge Resources,1450.5|"
        "Mill Gas,2,Mill Power,800|Cape One,7,Cape Energy,350.5|Cape Two,7,Cape Energy,300|"
        "Bay Peaker,7,Bay Holdings,400",
        "offers": "|".join(["interval,unit,mw,price", *offers]),
        "loads": "|".join(["interval,bus,mw", *loads]),
    }


def spoilt(table, old, new, count=-1):
    market = tables()
    assert old in market[table]
    return market | {table: market[table].replace(old, new, count)}


def as_workbook(path, edit=lambda book: None):
    import openpyxl

    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in tables().items():
        sheet = book.create_sheet(name)
        for line in text.split("|"):
            sheet.append(line.split(","))
    edit(book)
    path.parent.mkdir(exist_ok=True)
    book.save(path)
    return path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
