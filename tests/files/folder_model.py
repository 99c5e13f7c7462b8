"""Random histories of a folder, held to the rules of docs/files.md. It uses only public names.

Run it as `python tests/files/folder_model.py FIRST LAST`, in a mount namespace of its own with
`--mounts`. As root it also has several owners. It prints each case that breaks a rule.
"""

import ctypes
import inspect
import os
import random
import shutil
import stat
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))
from helpers.faults import ERRORS, Fault, Killed

import elision

IS_POSIX = os.name == "posix"
ODD_NAMES = ["A", "-x\n", "\udcff", "n" * 255] if sys.platform == "linux" else ["é 字"]
NAMES = ["a", "b", "c", *ODD_NAMES, "a.kept1", "a.~1~", "d", "s"]
USERS = 1001, 1002, 1003
IS_ROOT = IS_POSIX and os.geteuid() == 0
LIBC = ctypes.CDLL(None) if IS_POSIX else None
MS_BIND, MNT_DETACH = 4096, 2


class Thing(NamedTuple):
    kind: str
    content: bytes
    mode: int
    owner: int
    group: int
    inode: int

    @property
    def essence(self):
        return self.kind, self.content, self.kind == "file" and bool(self.mode & stat.S_IXUSR)


def snapshot(top):
    things = {}
    for entry in os.scandir(top):
        path, status = Path(entry.path), os.lstat(entry.path)
        kind = "link" if entry.is_symlink() else "folder" if entry.is_dir() else "file"
        read = {"link": lambda one: os.fsencode(one.readlink()), "file": Path.read_bytes}
        content = read[kind](path) if kind in read else b""
        marks = stat.S_IMODE(status.st_mode), status.st_uid, status.st_gid, status.st_ino
        things[path] = Thing(kind, content, *marks)
        things |= snapshot(path) if kind == "folder" else {}
    return things


def is_ours(path):
    return any(part.startswith(".elision-") for part in path.parts)


def allows(thing, user, bit):
    """Each user has a group of the same number. An owner can always change the mode."""
    return user == thing.owner or thing.mode & (bit << 3 if user == thing.group else bit)


def readers(things):
    found = {}
    for path, thing in things.items():
        if thing.kind == "file" and thing.content:
            above = [things[folder] for folder in path.parents if folder in things]
            able = (user for user in USERS if all(allows(folder, user, 1) for folder in above))
            found.setdefault(thing.content, set()).update(u for u in able if allows(thing, u, 4))
    return found


class World:
    """The folder `w` has the copy `w/d`, and perhaps the output and the sketch."""

    def __init__(self, seed, has_mounts=False):
        self.rng = random.Random(seed)
        self.has_mounts = has_mounts
        self.mounted = []
        self.user = USERS[0] if IS_ROOT and self.rng.random() < 0.15 else None

    def chance(self, share):
        return self.rng.random() < share

    def dress(self, path):
        if path.is_symlink() or not IS_POSIX:
            return
        modes = (
            [0o755, 0o755, 0o700, 0o750, 0o555]
            if path.is_dir()
            else [0o644, 0o644, 0o600, 0o640, 0o755, 0o444]
        )
        path.chmod(self.rng.choice(modes) | (0 if IS_ROOT else stat.S_IWUSR))
        if IS_ROOT:
            os.chown(
                path,
                self.user or self.rng.choice([0, *USERS[:2]]),
                self.user or self.rng.choice(USERS),
            )

    def make(self, path, depth=0):
        kind = self.rng.choices(["file", "link", "folder"], [6, IS_POSIX, 3 if depth < 2 else 0])[0]
        if kind == "folder":
            self.fill(path, depth + 1)
        elif kind == "link":
            path.symlink_to(self.rng.choice(["..", "a", "/nowhere", "../outside"]))
        else:
            path.write_bytes(self.rng.randbytes(self.rng.choice([0, 7, 40, 300, 3000])))
            self.dress(path)

    def fill(self, folder, depth=0):
        folder.mkdir()
        for name in self.rng.sample(
            NAMES[: self.rng.choice([4, len(NAMES)])], self.rng.randrange(depth == 0, 5)
        ):
            self.make(folder / name, depth)
        self.dress(folder)

    def remove(self, path):
        shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()

    def mount(self, point):
        volume = Path(f"volume{len(self.mounted)}")
        self.fill(volume)
        assert LIBC.mount(bytes(volume), bytes(point), None, MS_BIND, None) == 0
        self.mounted.append(point)

    def damage(self, top, spared):
        things = snapshot(top)
        held = [*spared, *self.mounted]
        free = [
            path
            for path in things
            if not is_ours(path) and not any(one.is_relative_to(path) for one in held)
        ]
        files = [path for path in free if things[path].kind == "file"]
        folders = [
            top,
            *(path for path in things if things[path].kind == "folder" and not is_ours(path)),
        ]
        new = self.rng.choice(folders) / self.rng.choice(NAMES)
        is_new = not os.path.lexists(new)
        how = self.rng.choice(
            [
                "edit",
                "edit",
                "overwrite",
                "remove",
                "add",
                "kind",
                "move",
                "swap",
                "swap",
                "link",
                "mode",
                "mount",
            ]
        )
        if how in ("edit", "overwrite") and files:
            path = self.rng.choice(files)
            old = things[path].content
            path.chmod(things[path].mode | stat.S_IWUSR)
            path.write_bytes(
                old[:20] + self.rng.randbytes(9) + old[23:]
                if how == "edit"
                else self.rng.randbytes(200)
            )
        elif how in ("remove", "kind") and free:
            self.remove(path := self.rng.choice(free))
            if how == "kind":
                self.make(path)
        elif how == "add" and is_new:
            self.make(new)
        elif how == "move" and free and is_new:
            with suppress(OSError):
                self.rng.choice(free).rename(new)
        elif how == "swap" and len(files) > 1 and not self.mounted:
            one, other = self.rng.sample(files, 2)
            one.rename("between")
            other.rename(one)
            Path("between").rename(other)
        elif how == "link" and files and is_new and not self.mounted:
            new.hardlink_to(self.rng.choice(files))
        elif how == "mode" and free:
            self.dress(self.rng.choice(free))
        elif (
            how == "mount"
            and self.has_mounts
            and folders[1:]
            and not self.mounted
            and not self.user
        ):
            point = self.rng.choice(folders[1:])
            if not any(one.is_relative_to(point) for one in spared):
                self.mount(point)

    @contextmanager
    def acting(self):
        if self.user:
            os.setegid(self.user)
            os.seteuid(self.user)
        try:
            yield
        finally:
            if self.user:
                os.seteuid(0)
                os.setegid(0)


def essences(top):
    return {path.relative_to(top): thing.essence for path, thing in snapshot(top).items()}


@cache
def archive(number):
    """Return the entries of a random folder, and its pool."""
    with tempfile.TemporaryDirectory() as name:
        World(number).fill(folder := Path(name, "folder"))
        options = elision.PoolOptions(alphabet="dna", edits=0)
        elision.encode_file(folder, Path(name, "pool"), options, rng=1)
        return essences(folder), Path(name, "pool").read_bytes()


class History(World):
    def set_up(self):
        Path("w").mkdir()
        Path("w/outside").write_text("outside")
        self.copy = Path("w/d")
        self.fill(self.copy)
        self.is_decode = self.chance(0.04)
        self.output = Path(
            self.rng.choices(["w/d", "w/new", "w/other", "w", "w/d/a"], [12, 2, 3, 1, 1])[0]
        )
        if self.output.name == "other":
            self.fill(self.output)
        elif self.output.is_symlink() or self.output.is_file():
            self.output = self.copy
        if self.is_decode:
            self.original, data = archive(self.rng.randrange(8))
        else:
            self.original = essences(self.copy)
            size = self.rng.choice([10**6, 10**6, 10**6, 700, 2500])
            elision.sketch_file(self.copy, "made", size=size, rng=1)
            data = Path("made").read_bytes()
            self.is_short = size < 10**6
        places = [Path("input"), self.copy / "s", self.output / "s", self.output / "a"]
        self.input = self.rng.choices(places, [6, 2, 2, 1])[0]
        if (
            not self.input.parent.is_dir()
            or os.path.lexists(self.input)
            or self.input == self.output
        ):
            self.input = Path("input")
        self.input.write_bytes(data)
        self.input.chmod(self.rng.choice([0o644, 0o644, 0o600]))
        for path in (Path(), Path("w"), self.input) if self.user else ():
            os.chown(path, self.user, self.user)

    def call(self, flags, **more):
        """Return the report, or the error."""
        try:
            if self.is_decode:
                return elision.decode_file(self.input, self.output, force=True, threads=1)
            return elision.repair_file(
                self.copy, self.input, self.output, force=True, **flags, **more
            )
        except (OSError, ValueError, elision.DecodeError, Killed) as error:
            return error

    def check_safety(self, before, after, flags, fault):
        """These rules hold however a run ends."""
        was_unreadable = fault.hid_contents
        may_keep_owners = not (self.user or fault.refused_an_owner)
        output = self.output
        wanted = {output / path: essence for path, essence in self.original.items()}
        is_apart = output != self.copy and not self.is_decode
        old_contents = {
            thing.content
            for path, thing in before.items()
            if path.is_relative_to(output) and thing.kind == "file"
        }
        shares = any(
            (path in before and "folder" not in (before[path].kind, kind))
            or (content and content in old_contents)
            for path, (kind, content, _) in wanted.items()
        )
        remaining = {
            (thing.kind, thing.content) for path, thing in after.items() if not is_ours(path)
        }
        could_read = readers({path: thing for path, thing in before.items() if not is_ours(path)})
        if self.is_decode and self.input.stat().st_mode & stat.S_IROTH:
            # Whoever can read the reads can decode them.
            could_read |= {content: set(USERS) for _, content, _ in wanted.values()}
        for path, old in before.items():
            now = after.get(path)
            if (
                is_ours(path)
                or now == old
                or (self.user and now == old._replace(mode=old.mode | stat.S_IWUSR))
            ):
                continue
            assert path.is_relative_to(output), "something outside the output changed"
            assert path != self.input, "an input was lost"
            assert not (is_apart and path.is_relative_to(self.copy)), "the copy changed"
            assert was_unreadable or wanted.get(path) != old.essence, "an intact entry was touched"
            is_replaced = path in wanted and wanted[path][0] == old.kind
            is_set_aside = was_unreadable and old in after.values()
            if is_replaced and old.kind != "folder" and not is_set_aside:
                assert now, "a file has gone"
                assert now.essence == wanted[path], "a file is neither old nor new"
                was_private = could_read.get(now.content, set(USERS)) != set(USERS)
                is_closed = not now.mode & 0o077
                assert now.owner == old.owner or not may_keep_owners or was_private or is_closed, (
                    "an owner changed"
                )
            if old.kind == "folder" or (old.kind, old.content) in remaining:
                continue
            assert not flags.get("backup"), "something was lost in spite of --backup"
            if not is_replaced:
                assert flags.get("delete"), "something was lost without --delete"
                assert not any(map(path.is_relative_to, self.mounted)), "a volume lost a file"
                assert shares or old.kind == "link", "an unrelated folder was emptied"
        for content, users in readers(after).items():
            assert was_unreadable or users <= could_read.get(content, users), (
                "contents gained a reader"
            )
        for path, now in after.items():
            is_kept = any(mark in part for part in path.parts for mark in (".kept", ".~"))
            if path not in before and not (is_ours(path) or is_kept or path == output):
                assert wanted.get(path) == now.essence, "something wrong was written"

    def check_result(self, result, plan, after):
        """These hold of a run in which nothing failed."""
        if isinstance(result, elision.ShortSketchError):
            assert self.is_short, "a whole sketch was too small"
            return
        if isinstance(result, Exception):
            if plan is not None and not (self.user and isinstance(result, PermissionError)):
                assert "would be refused" in " ".join(plan.warnings), f"--check saw no {result!r}"
            return
        assert self.original.items() <= essences(self.output).items(), "success, but no original"
        assert not any(
            is_ours(path)
            for path in after
            if (path.is_relative_to(self.output) and not path.is_relative_to(self.copy))
            or self.output == self.copy
        ), "a draft was left"
        for name in ("changed", "restored", "deleted", "backups") if plan else ():
            assert getattr(plan, name) == getattr(result, name), "--check showed another plan"

    def round(self):
        for _ in range(self.rng.randrange(4)):
            top = (
                self.output
                if self.output.is_dir() and self.output.name == "other" and self.chance(0.5)
                else self.copy
            )
            self.damage(top, [self.input, self.output])
        flags = {} if self.is_decode else {"delete": self.chance(0.5), "backup": self.chance(0.25)}
        if (
            not self.is_decode
            and self.is_short
            and "partial" in inspect.signature(elision.repair_file).parameters
        ):
            flags["partial"] = self.chance(0.7)
        faults = [
            Fault(
                self.rng.randrange(self.rng.choice([150, 400])),
                self.rng.choice([None, self.rng.choice(ERRORS)]),
            )
            for _ in range(self.rng.randrange(3))
        ]
        for fault in (*faults, None):
            before = snapshot(Path("w"))
            plan = None
            if fault is None and not self.is_decode:
                with self.acting():
                    plan = self.call(flags, check=True)
                assert snapshot(Path("w")) == before, "--check changed something"
            with self.acting(), (fault or Fault()).injected():
                result = self.call(flags)
            after = snapshot(Path("w"))
            self.check_safety(before, after, flags, fault or Fault())
            if fault is None:
                self.check_result(result, None if isinstance(plan, Exception) else plan, after)
            elif not isinstance(result, BaseException):
                assert self.original.items() <= essences(self.output).items(), (
                    "a failure was hidden"
                )
        return result

    def run(self):
        """Return how each round ended."""
        try:
            self.set_up()
            return [type(self.round()).__name__ for _ in range(2)]
        finally:
            for point in self.mounted:
                assert LIBC.umount2(bytes(point), MNT_DETACH) == 0, "a mount point was moved"


def main(first, last, has_mounts):
    os.umask(0o022)
    endings = {}
    # The first cases import all that is needed, which other users may be unable to read.
    warm_up = [seed for seed in range(-99, 0) if not World(seed).user][:40]
    for seed in (*warm_up, *range(first, last)):
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            Path().chmod(0o755)
            try:
                for ending in History(seed, has_mounts).run():
                    endings[ending] = endings.get(ending, 0) + 1
            except AssertionError as error:
                print(f"case {seed}: {str(error).splitlines()[0]}", flush=True)
            os.chdir("/")
    print(endings, file=sys.stderr)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), "--mounts" in sys.argv)
