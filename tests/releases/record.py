"""Run on a release's code, this writes its pickles, their answers and its signatures."""

import inspect
import io
import pickle
import sys
import warnings
from pathlib import Path

import skfavar as sf

from . import objects, signatures
from .answers import answers
from .questions import questions


class _Witness(pickle.Pickler):
    """Notes the class of everything that it writes."""

    def __init__(self, file, seen):
        super().__init__(file)
        self.seen = seen

    def reducer_override(self, thing):
        self.seen.add(type(thing))
        if type(thing).__module__ == objects.__name__:  # a user's subclass stands for its base
            self.seen.update(type(thing).__bases__)
        return NotImplemented


def record():
    seen = set()

    def dumps(thing):
        _Witness(file := io.BytesIO(), seen).dump(thing)
        return file.getvalue()

    unfitted = {name: dumps(model) for name, (model, *_) in objects.MODELS.items()}
    seen.clear()  # an estimator counts only if it is also pickled after a fit
    pickles = {name: dumps(objects.fitted(name)) for name in objects.MODELS}
    pickles |= {name: dumps(make()) for name, make in objects.RESULTS.items()}
    classes = [thing for name in sf.__all__ if inspect.isclass(thing := getattr(sf, name))]
    return {
        "source": sf.__file__,
        "unfitted": unfitted,
        "pickles": pickles,
        "answers": {k: answers(questions(k, pickle.loads(data))) for k, data in pickles.items()},
        "in no pickle": [
            cls.__name__ for cls in classes if cls not in seen and not issubclass(cls, Exception)
        ],
        "surface": signatures.surface(),
        "bases": signatures.bases(),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    Path(sys.argv[1]).write_bytes(pickle.dumps(record()))
