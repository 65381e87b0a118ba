"""One module for each command. `--help` lists them in this order."""

from reconciler.cli.commands.action import action
from reconciler.cli.commands.apply import apply
from reconciler.cli.commands.audit import audit
from reconciler.cli.commands.comment import comment
from reconciler.cli.commands.demo import demo
from reconciler.cli.commands.import_ import import_
from reconciler.cli.commands.init import init
from reconciler.cli.commands.plan import plan
from reconciler.cli.commands.probe import probe
from reconciler.cli.commands.sim import sim
from reconciler.cli.commands.validate import validate
from reconciler.cli.commands.verify import verify

COMMANDS = [demo, init, import_, validate, verify, plan, apply, audit, comment, probe, sim, action]
