"""Running the screens, and carrying on with the work in hand after an unexpected error."""

from textual.worker import WorkerFailed

from fieldkit.errors import FieldkitError
from fieldkit.i18n import _
from fieldkit.tui.app import FieldApp
from fieldkit.tui.home import HomePage
from fieldkit.tui.page import Notice, Page
from fieldkit.workbench.bench import Workbench

MOST_RESTARTS = 3


class GuardedApp(FieldApp):
    error: BaseException | None = None
    interrupted: tuple[Page, ...] = ()

    def _handle_exception(self, error: Exception) -> None:
        # Textual's own report prints local variables, which may hold a private key.
        if self.error is None:
            self.error = error.error if isinstance(error, WorkerFailed) else error
            self.interrupted = tuple(s for s in self.screen_stack if isinstance(s, Page))
        self.panic()


def launch(bench: Workbench, *pages: Page) -> None:
    """Run until the user quits, with `pages` in front of the home screen."""
    for _attempt in range(MOST_RESTARTS + 1):
        app = GuardedApp(bench, HomePage(), *pages)
        app.run()
        if app.error is None:
            return
        from fieldkit.workbench.error_log import report_error

        refusal = isinstance(app.error, FieldkitError)
        message = str(app.error) if refusal else report_error(bench, app.error)
        work = [page for old in app.interrupted if (page := old.reopened(bench))]
        pages = (*work[-1:], Notice(_("fieldkit has restarted"), message))
    raise FieldkitError(message)
