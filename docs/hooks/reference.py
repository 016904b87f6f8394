"""The reference: a page for each name in `skfavar.__all__`, grouped by task."""

import griffe

ERRORS = "Errors and warnings"  # these share a page
# Each task has its page of the manual, and holds packages and single names. A name that is listed
# leaves its package and comes first. One that no task holds goes under "Other".
TASKS = {
    "Get data in": ("data.md", "read_panel datasets preprocessing"),
    "Extract factors": ("choosing.md", "PrincipalFactors DynamicFactors factors"),
    "Forecast": (
        "forecasting.md",
        "default_forecaster forecast_panel FAVAR ensemble forecasting panel_forecasts",
    ),
    "Nowcast": ("nowcasting.md", "nowcast news_path News NewsPath"),
    "Compare models": ("forecasting.md", "backtest BacktestResult evaluation"),
    "Identify shocks": ("identification.md", "identify StructuralModel structural"),
    "Report results": ("reporting.md", "Estimate Bands plot_responses"),
    "Let parameters drift": ("tvp.md", "tvp"),
    "Model the yield curve": ("term-structure.md", "term_structure"),
    "Write your own": (
        "extending.md",
        "Forecaster Extractor Scheme check_forecaster check_extractor",
    ),
    "Other": (None, ""),
    ERRORS: (None, "exceptions"),
}


def package_of(thing: griffe.Alias) -> str:
    return thing.target_path.split(".")[1]


def by_task(library: griffe.Module) -> dict[str, list[str]]:
    """The public names under each task that has any."""
    public = sorted(map(str, library.exports), key=lambda name: (name[0].islower(), name.lower()))
    task_of = {key: task for task, (_, held) in TASKS.items() for key in held.split()}
    groups = {
        task: [key for key in held.split() if key in public] for task, (_, held) in TASKS.items()
    }
    for name in public:
        if name not in task_of:
            groups[task_of.get(package_of(library[name]), "Other")].append(name)
    return {task: names for task, names in groups.items() if names}


def uri(thing: griffe.Alias) -> str:
    """Classes and functions have a folder each, since some disks take `Nowcast` for `nowcast`."""
    return f"reference/{'classes' if thing.is_class else 'functions'}/{thing.name}.md"


def page(name: str, task: str, examples: dict[str, str]) -> str:
    """`examples` has the title of each entry of the gallery that uses the name."""
    text = f"::: skfavar.{name}\n    options:\n      heading_level: 1\n"
    if examples:
        links = (f"- [{title}](../../gallery/{entry}.md)\n" for entry, title in examples.items())
        text += f"\n## In the gallery\n\n{''.join(links)}"
    if manual := TASKS[task][0]:
        text += f"\nIn the manual: [{task}](../../{manual}).\n"
    return text


def errors_page(names: list[str]) -> str:
    return "\n\n".join([f"# {ERRORS}", *(f"::: skfavar.{name}" for name in names)])


def overview(library: griffe.Module, groups: dict[str, list[str]]) -> str:
    """A table of names and summaries for each task."""
    lines = []
    for task, names in groups.items():
        lines += ["", f"## {task}", "", "| Name | Summary |", "|---|---|"]
        for name in names:
            summary = " ".join(library[name].docstring.value.split("\n\n")[0].split())
            lines.append(f"| [`{name}`][skfavar.{name}] | {summary} |")
    return "\n".join(lines)
