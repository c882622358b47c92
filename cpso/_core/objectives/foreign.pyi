from cpso._core.engine.contracts import Evaluator

class ForeignEvaluator(Evaluator):
    def __init__(
        self,
        address: int,
        data: int | None,
        *,
        batch: bool,
        wide: bool,
        array_first: bool,
        owners: object = None,
    ) -> None: ...

def open_capsule(capsule: object) -> tuple[str, int, int]: ...
