"""The `wavefive` command. A subcommand's module is imported only when it is used."""

import importlib
import os
import sys

import click

from edge_app.version import __version__
from wavefive_errors import WavefiveError

# Each is the `command` of the module with its name.
_COMMANDS = {
    "demo": "The operator's screens, on a virtual patient.",
    "record": "Run one exam, store it and print the result.",
    "analyze": "Give the findings for files.",
    "exams": "List the stored exams.",
    "show": "Print a stored result.",
    "amend": "Move a stored exam to another patient, or void it.",
    "overrule": "Overrule a stored trace's response, or a threshold.",
    "export": "Write a stored exam as CSV, XLSX, JSON, EDF, NPZ, PDF or FHIR.",
    "protocols": "List the protocols.",
    "stimulus": "Write a protocol's sound as WAV.",
    "cohort": "Group studies: features, comparisons, references and classifiers.",
    "selftest": "Check that the unit can be trusted.",
    "calibrate": "Set the unit's sound levels from a meter's readings.",
    "backup": "Copy the unit's data, safely while it runs.",
    "restore": "Bring back the data from a backup.",
    "sync": "Upload the waiting exams.",
    "collector": "Receive the fleet's exams into SQLite.",
    "dashboard": "Serve the fleet's results to a browser.",
    "programme": "Follow the referred babies; the server's backups and accounts.",
}
_EXTRA_OF = {"datasette": "server", "uvicorn": "server"}


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"edge_app.cli.commands.{cmd_name}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="wavefive")
@click.pass_context
def wavefive(ctx: click.Context) -> None:
    """A bedside auditory brainstem response (ABR) unit. Research software, no medical device.

    With no command, it starts the operator's screens on the board.
    """
    if ctx.invoked_subcommand is None:
        from edge_app.cli.commands.demo import operate_board

        operate_board()


def main() -> None:
    # The matrices are small, and BLAS threads would only take cores from the read loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            _silence(name)
        if reconfigure := getattr(getattr(sys, name), "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        sys.exit(wavefive(prog_name="wavefive", standalone_mode=False))
    except click.UsageError as error:
        path = error.ctx.command_path if error.ctx else "wavefive"
        _fail(f"{error.format_message()} See `{path} --help`.", 2)
    except click.ClickException as error:
        _fail(error.format_message(), 2)
    except WavefiveError as error:
        _fail(str(error), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        _fail("Interrupted.", 130)
    except OSError as error:
        _silence("stdout")
        what = f"Cannot use {error.filename}" if error.filename else "Input or output failed"
        _fail(f"{what}: {error.strerror or error}. Check the disk, and where the output goes.", 3)
    except ModuleNotFoundError as error:
        if not (extra := _EXTRA_OF.get((error.name or "").partition(".")[0])):
            raise
        _fail(f"This needs the `{extra}` extra. Run: pip install 'wavefive[{extra}]'", 2)


def _silence(stream: str) -> None:
    setattr(sys, stream, open(os.devnull, "w"))  # noqa: PTH123, SIM115


def _fail(message: str, exit_code: int) -> None:
    click.echo(f"Error: {message}", err=True)
    sys.exit(exit_code)
