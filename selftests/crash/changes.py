# SPDX-License-Identifier: MIT
"""Random CL commands for one library, each with the effect that it must have."""

from observer import Object

RIGHTS = {"*EXCLUDE": 0, "*USE": 0x221, "*CHANGE": 0x3E1, "*ALL": 0x3FF}
USERS = range(1001, 1025)
# There are few names, so that they are often deleted and made again between two stores.
NAMES, MEMBERS, FILES = 8, 3, 3


class Change:
    """Each kind of change edits self.objects and returns its command, or None if it cannot."""

    def __init__(self, library, objects, random):
        self.library, self.objects, self.random = library, dict(objects), random

    def choose(self):
        kinds = (self.create_area, self.create_file, self.create_file, self.delete,
                 self.add_or_remove_member, self.set_value, self.grant, self.revoke,
                 self.bind_or_unbind)
        while not (command := self.random.choice(kinds)()):
            pass
        return command

    def name(self, prefix):
        return f"{self.library}/{prefix}{self.random.randrange(NAMES)}"

    def existing(self, prefixes="AF"):
        name = self.name(self.random.choice(prefixes))
        return name if name in self.objects else None

    def text(self):
        return self.random.randbytes(self.random.randint(1, 16)).hex()

    def spec(self, name):
        return f"OBJ({name}) OBJTYPE({self.objects[name].type})"

    def update(self, name, **fields):
        self.objects[name] = self.objects[name]._replace(**fields)

    def create(self, name, kind, value=""):
        """Each of these settings is a further call, after which the object is half made."""
        owner, public = self.random.choice(USERS), self.random.choice(list(RIGHTS))
        others = [user for user in USERS if user != owner]
        private = {user: self.random.choice(list(RIGHTS))
                   for user in self.random.sample(others, self.random.randint(1, len(others)))}
        self.objects[name] = Object(kind, owner, RIGHTS[public],
                                    {user: RIGHTS[word] for user, word in private.items()}, value)
        entries = " ".join(f"({user} {word})" for user, word in private.items())
        return f"OWNER({owner}) AUT({public}) USRAUT({entries})"

    def create_area(self):
        name, value = self.name("A"), self.text()
        if name not in self.objects:
            settings = self.create(name, "*DTAARA", value)
            return f"CRTDTAARA {name} TYPE(*CHAR) LEN(40) VALUE('{value}') {settings}"

    def create_file(self):
        name = self.name("F")
        if name not in self.objects:
            self.objects[f"{name}/M0"] = Object("member", 0, 0, {})
            return f"CRTPF {name} MBR(M0) {self.create(name, '*FILE')}"

    def delete(self):
        if name := self.existing():
            command = f"DLTOBJ {self.spec(name)}"
            self.objects = {other: found for other, found in self.objects.items()
                            if other != name and not other.startswith(f"{name}/")}
            return command

    def add_or_remove_member(self):
        if name := self.existing("F"):
            member = f"M{self.random.randrange(MEMBERS)}"
            if self.objects.pop(f"{name}/{member}", None):
                return f"RMVM {name} {member}"
            self.objects[f"{name}/{member}"] = Object("member", 0, 0, {})
            return f"ADDPFM {name} {member}"

    def set_value(self):
        if name := self.existing("A"):
            self.update(name, value=self.text())
            return f"CHGDTAARA {name} '{self.objects[name].value}'"

    def grant(self):
        name, user = self.existing(), self.random.choice(USERS)
        if name and user != self.objects[name].owner:
            word = self.random.choice(list(RIGHTS))
            self.update(name, private=self.objects[name].private | {user: RIGHTS[word]})
            return f"GRTOBJAUT {self.spec(name)} USER({user}) AUT({word}) REPLACE(*YES)"

    def revoke(self):
        name, user = self.existing(), self.random.choice(USERS)
        if name and self.objects[name].private.get(user):
            self.update(name, private={other: rights for other, rights
                                       in self.objects[name].private.items() if other != user})
            return f"RVKOBJAUT {self.spec(name)} USER({user}) AUT(*ALL)"

    def bind_or_unbind(self):
        if not (name := self.existing()):
            return None
        spec = self.spec(name)
        if self.objects[name].type == "*FILE":
            name, spec = f"{name}/M0", f"{spec} MBR(M0)"
        if name not in self.objects:
            return None
        if self.objects[name].path:
            self.update(name, path="")
            return f"UNBNDOBJ {spec}"
        path = f"/disk/files/{self.library}.{self.random.randint(1, FILES)}"
        if all(other.path != path for other in self.objects.values()):
            self.update(name, path=path)
            return f"BNDOBJ {spec} STMF('{path}')"
