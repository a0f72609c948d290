# SPDX-License-Identifier: MIT
"""One run of QEMU, and the lines to the agents in it.

A boot takes many seconds under emulation. So the kernel boots once, and each round resumes
a copy of that machine, from before it mounted the disk or loaded the module.
"""

import asyncio
import json
import re
import socket
import subprocess
from time import monotonic
from typing import NamedTuple

from observer import Fault

LINES = 9
HANG_SECONDS = 300
KERNEL_ARGUMENTS = ("console=ttyS0 loglevel=5 panic=-1 oops=panic no_timer_check tsc=reliable "
                    f"preempt=full lines={LINES}")
COMPLAINT = re.compile(r".*(BUG|WARNING:|Oops|Kernel panic|EXT4-fs error|segfault).*")


class PowerCut(Exception):
    pass


class Reply(NamedTuple):
    """The guest did the work at some time between sent and received, on the host's clock."""
    text: str
    status: str
    sent: float
    received: float


class Line:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    async def exchange(self, request):
        if self.reader.at_eof():
            raise PowerCut
        self.writer.write(request.encode() + b"\n")
        try:
            async with asyncio.timeout(HANG_SECONDS):
                return (await self.reader.readuntil()).decode(errors="replace")[:-1]
        except (asyncio.IncompleteReadError, ConnectionError):
            raise PowerCut from None
        except TimeoutError:
            raise Fault(f"no reply to '{request}' in {HANG_SECONDS} s") from None

    async def attempt(self, request):
        sent = monotonic()
        text, _, status = (await self.exchange(request)).rpartition("\t")
        return Reply(text, status, sent, monotonic())

    async def ask(self, request):
        reply = await self.attempt(request)
        if reply.status != "ok":
            raise Fault(f"'{request}' failed: {reply.status} {reply.text[-200:]}")
        return reply


class Guest:
    def __init__(self, folder, qemu, disk):
        self.folder, self.qemu, self.disk = folder, qemu, disk
        self.saved = folder / "machine"
        self.their_ends, self.our_ends = [], []

    async def connect(self):
        """Returns the descriptor of QEMU's end of a new connection, and the host's end."""
        ours, theirs = socket.socketpair()
        self.their_ends.append(theirs)
        self.our_ends.append(Line(*await asyncio.open_connection(sock=ours, limit=1 << 24)))
        return theirs.fileno(), self.our_ends[-1]

    async def __aenter__(self):
        disk_fd, nbd = await self.connect()
        monitor_fd, self.monitor = await self.connect()
        options = f"""-m 192 -nodefaults -display none -no-reboot -initrd initramfs
            -serial file:log -chardev socket,id=qmp,fd={monitor_fd} -mon qmp,mode=control
            -blockdev nbd,node-name=disk,server.type=fd,server.str={disk_fd}
            -device virtio-blk-pci,drive=disk,write-cache=on
            -device virtio-serial-pci,max_ports={LINES + 1}"""
        self.lines = []
        for number in range(1, LINES + 1):
            fd, line = await self.connect()
            self.lines.append(line)
            options += f""" -chardev socket,id=line{number},fd={fd}
                -device virtserialport,chardev=line{number},nr={number}"""
        command = [*self.qemu, *options.split(), "-append", KERNEL_ARGUMENTS]
        if self.saved.exists():
            command += ["-incoming", "fd:0"]
        with open(self.saved if self.saved.exists() else "/dev/null") as state:
            self.process = subprocess.Popen(command, cwd=self.folder, stdin=state,
                                            pass_fds=[end.fileno() for end in self.their_ends])
        for end in self.their_ends:
            end.close()
        self.disk_server = asyncio.create_task(self.disk.serve(nbd.reader, nbd.writer))
        return self

    async def __aexit__(self, kind, error, traceback):
        self.cut_power()
        self.process.wait()
        for end in self.our_ends:
            end.writer.close()
        if complaint := COMPLAINT.search(self.log()):
            raise Fault(f"the guest's kernel complained: {complaint[0]}")
        if kind is PowerCut:
            raise Fault("the guest stopped by itself")

    def cut_power(self):
        self.process.kill()
        self.disk_server.cancel()

    def log(self):
        return (self.folder / "log").read_text(errors="replace")

    async def control(self, command, **arguments):
        request = json.dumps({"execute": command, "arguments": arguments})
        # QEMU ignores an empty line, so that serves to read on past greetings and events.
        while "return" not in (reply := json.loads(await self.monitor.exchange(request))):
            if "error" in reply:
                raise Fault(f"QEMU refused {command}: {reply['error']['desc']}")
            request = ""
        return reply["return"]

    async def await_status(self, status):
        while (await self.control("query-status"))["status"] != status:
            await asyncio.sleep(0.02)

    async def resume(self):
        await self.control("qmp_capabilities")
        await self.await_status("running")

    async def save(self):
        await self.resume()
        for line in self.lines:
            await line.ask("ping")
        await self.control("migrate-set-parameters", **{"max-bandwidth": 1 << 32})
        await self.control("migrate", uri=f"exec:cat >part && mv part {self.saved.name}")
        async with asyncio.timeout(HANG_SECONDS):
            while not self.saved.exists():
                await asyncio.sleep(0.05)
