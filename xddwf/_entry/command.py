"""The ``xddwf`` command."""

import contextlib
import functools
import inspect
import io
import os
import re
import sys
import warnings
from pathlib import Path, PurePosixPath
from typing import Any

import click

from xddwf._entry.accessors import DatasetAccessor
from xddwf._entry.signatures import RECORDS
from xddwf._job.storage.failures import is_disk_full, is_from_netcdf
from xddwf._options.parsing import parse_settings
from xddwf._options.table import OPTIONS
from xddwf._version import __version__

# The command has its process to itself, and keeps few files open, as each takes memory.
_FEWEST_FILES = 8
_RESUME = "Run the same command again to resume."
_OTHER_FORMATS = (
    *(".csv", ".tsv", ".txt", ".json", ".xls", ".xlsx", ".parquet", ".feather", ".pkl", ".npy"),
    *(".npz", ".mat", ".h5", ".hdf", ".hdf5", ".grib", ".grib2", ".grb", ".grb2", ".tif", ".tiff"),
    *(".png", ".pdf", ".zip", ".gz"),
)
_FLAGS = {name: record.kind.flag for name, record in RECORDS.items() if record.kind.flag}


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="xddwf")
def _xddwf() -> None:
    """Estimate from gridded time series whose noise grows with the signal, into Zarr or NetCDF."""


def _add_command(verb: str) -> None:
    """Make a command of a `verb` of the job, with a flag for each keyword that has one."""
    keywords = inspect.signature(getattr(DatasetAccessor, f"{verb}_to_zarr")).parameters
    summary = getattr(DatasetAccessor, verb).__doc__.partition("\n")[0]
    text = (
        f"{summary}\n\nINPUT is NetCDF files, globs or a Zarr store, and OUTPUT a Zarr store, or a "
        "NetCDF file if it ends in .nc. If the job is interrupted, the same command resumes it."
    )
    var_help = "A variable to work on. Repeat it for several; optional if only one fits."
    params = [
        click.Argument(["inputs"], metavar="INPUT...", nargs=-1, required=True),
        click.Argument(["output"]),
        click.Option(["--var"], multiple=True, metavar="NAME", help=var_help),
        click.Option(["--dim"], help="The dim of time, if the files do not make it plain."),
        click.Option(["--group"], help="The group of the input that holds the variables."),
        *(_flag(each) for name, each in keywords.items() if name in _FLAGS),
        click.Option(["--no-cycle"], is_flag=True, help="Try no daily, weekly or annual cycle."),
        click.Option(["--scheduler"], metavar="ADDRESS", help="Run on this dask scheduler."),
        click.Option(
            ["--dry-run"], is_flag=True, help="Show the memory and disk needed, and stop."
        ),
    ]
    command = click.Command(verb, callback=functools.partial(_run, verb), params=params, help=text)
    _xddwf.add_command(click.version_option(__version__, prog_name="xddwf")(command))


def _flag(keyword: inspect.Parameter) -> click.Option:
    flag, name = _FLAGS[keyword.name], keyword.name.replace("_", "-")
    text = RECORDS[keyword.name].help.partition(". ")[0].removesuffix(".") + "."
    if flag.type is bool:
        return click.Option([f"--{name}/--no-{name}"], default=None, help=text)
    text += "" if keyword.default is None else f"  [default: {keyword.default}]"
    how: dict[str, Any] = {"multiple": True, "callback": functools.partial(_items, flag)}
    if not flag.example:
        how = {"type": click.Choice(flag.type) if isinstance(flag.type, tuple) else flag.type}
    return click.Option([f"--{name}"], metavar=flag.metavar, help=text, **how)


def _items(flag: Any, _context: Any, _option: Any, given: tuple[str, ...]) -> Any:
    """Read a `flag` that is repeated, or lists its items with commas."""
    try:
        items = [flag.type(item.strip()) for text in given for item in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"write it as {flag.example}") from None
    return flag.join(items) or None


@_xddwf.command("compile")
def _compile() -> None:
    """Compile the kernels for all options, so that no later call waits for that.

    They are cached in the folder NUMBA_CACHE_DIR if that is set, and otherwise beside the package
    or in your own cache folder.
    """
    from tqdm import tqdm

    from xddwf._entry.warming import warming_calls
    from xddwf._numerics.core.cache import is_caching
    from xddwf._numerics.core.crew import compile_together, needs_of

    if not is_caching():
        raise click.ClickException(
            "No folder for the kernels can be written. Set NUMBA_CACHE_DIR to one that can."
        )
    calls = warming_calls()
    needs = list(dict.fromkeys(need for call in calls for need in needs_of(call)))
    style = "{l_bar}{bar}| {elapsed}"
    bar = tqdm(None, "Compiling", len(needs) + 1, file=sys.stderr, bar_format=style)
    with bar, contextlib.redirect_stderr(io.StringIO()):  # the bar is notice enough
        for _ in compile_together(needs):
            bar.update()
        for call in calls:  # in case a rehearsal took another turn
            call()
        bar.update()
    click.echo("The kernels are cached.")


def _run(verb: str, inputs: tuple[str, ...], output: str, dim: str | None, **given: Any) -> None:
    suffix = PurePosixPath(output.lower()).suffix
    if suffix in _OTHER_FORMATS and not Path(output).is_dir():
        raise click.UsageError(
            f"OUTPUT is a Zarr store or a NetCDF file, and cannot be {suffix}. End with a name "
            "such as out.zarr or out.nc."
        )
    is_netcdf = suffix in (".nc", ".nc4", ".cdf", ".netcdf")
    if is_netcdf and given["zarr_format"]:
        raise click.UsageError(f"{output} is a NetCDF file, so leave out --zarr-format.")
    options = {k: value for k, value in given.items() if k in OPTIONS and value is not None}
    if given["no_cycle"] and "cycle" in options:
        raise click.UsageError("--cycle names periods, and --no-cycle allows none. Pass one.")
    if given["no_cycle"]:
        options["cycle"] = False
    if options.get("variance") == "none":
        options["variance"] = None

    import xarray as xr

    from xddwf._archives.archive import select
    from xddwf._job.job import Job
    from xddwf._job.result.netcdf import NetcdfFile
    from xddwf._labelled.verbs.cautions import caution
    from xddwf._labelled.verbs.table import VERBS

    call, settings = VERBS[verb].call(dim, options), parse_settings(given)
    store = NetcdfFile(output, settings) if is_netcdf else output
    with xr.set_options(file_cache_maxsize=max(_FEWEST_FILES, 2 * (os.cpu_count() or 1))):
        group, names, scheduler = given["group"], given["var"], given["scheduler"]
        chosen = select(inputs, group, names, dim, call.companions, settings.max_memory)
        call = VERBS[verb].call(chosen.dim, options).with_companions(chosen.companions)
        job = Job(chosen.data, call, store, settings, chosen.context)
        caution(chosen.data, call)
        if given["dry_run"]:
            click.echo(job.describe())
            return
        with contextlib.nullcontext() if scheduler is None else _client(scheduler):
            result = job.run()
    click.echo(f"Wrote {output}: {', '.join(map(str, result.data_vars))}")


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs dask.distributed: pip install distributed") from None
    try:
        return Client(address, timeout=10)
    except OSError:
        raise OSError(
            f"No dask scheduler answers at {address}. Check that it is running."
        ) from None


def _explain(error: BaseException) -> str:
    """Return `error` as one line, in the command's own terms."""
    if isinstance(error, OSError) and is_disk_full(error):
        return (
            f"The disk is full ({error.strerror}). Free some space, or use --temp-store. {_RESUME}"
        )
    if is_from_netcdf(error):
        return f"An input file is damaged ({error}). Fetch it again. {_RESUME}"
    if isinstance(error, MemoryError):
        return "The machine ran out of memory. Lower --max-memory, and add --overwrite."
    text = error.format_message() if isinstance(error, click.ClickException) else str(error)
    if not isinstance(error, click.ClickException | OSError | ValueError | TypeError | ImportError):
        text = f"{type(error).__name__}: {text}"
    text = " ".join([text, *getattr(error, "__notes__", ())])
    keyword = rf"(?<![\w/.-])({'|'.join(_FLAGS)})=(True|False|None|'\w+'|{{[^}}]*}}|\d*)"
    return " ".join(re.sub(keyword, _as_flag, text).replace("max_memory", "--max-memory").split())


def _as_flag(keyword: re.Match[str]) -> str:
    flag, value = keyword[1].replace("_", "-"), re.sub(r"[{}' ]", "", keyword[2]).replace(":", "=")
    spellings = {"True": f"--{flag}", "False": f"--no-{flag}", "None": f"--{flag} none"}
    return spellings.get(value, f"--{flag} {value}".strip())


def _show_warning(shown: set[str], message: Any, category: type[Warning], *_: Any) -> None:
    # Deprecations are for programmers, and each worker of a cluster may say the same.
    if not issubclass(category, DeprecationWarning) and str(message) not in shown:
        shown.add(str(message))
        click.echo(f"Warning: {message}", err=True)


for _method in dir(DatasetAccessor):
    if _method.endswith("_to_zarr"):
        _add_command(_method.removesuffix("_to_zarr"))


def main(arguments: list[str] | None = None) -> None:
    """Run the command, and exit with one line on standard error if it fails."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = functools.partial(_show_warning, set())
            # xarray's notes on how it reads a file ask nothing of the command's user.
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            warnings.filterwarnings("ignore", "Unable to decode time axis")
            warnings.filterwarnings("ignore", "variable .* has multiple fill values")
            _xddwf.main(arguments, prog_name="xddwf", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except (click.Abort, KeyboardInterrupt) as error:
        if isinstance(error.__cause__, EOFError):  # which click takes for Ctrl-D at a prompt
            sys.exit(f"Error: A file is cut short ({error.__cause__}). Fetch or install it again.")
        click.echo(f"Interrupted. {_RESUME}", err=True)
        sys.exit(130)
    except Exception as error:
        click.echo(f"Error: {_explain(error)}", err=True)
        sys.exit(getattr(error, "exit_code", 1))
