# SPDX-License-Identifier: MIT
"""A disk with a volatile write cache, which QEMU reaches by the NBD protocol."""

import asyncio
import contextlib
import struct

BLOCK = 4096
GREETING = b"NBDMAGICIHAVEOPT"
FIXED_NEWSTYLE, NO_ZEROES = 1, 2
HAS_FLAGS, SEND_FLUSH = 1, 4
OPTION_EXPORT_NAME, OPTION_REPLY, UNSUPPORTED = 1, 0x3E889045565A9, 0x80000001
READ, WRITE, FLUSH, REPLY = 0, 1, 3, 0x67446698


class Disk:
    def __init__(self, image, random):
        self.medium = bytearray(image)
        self.visible = bytearray(image)
        self.cache = []
        self.random = random
        self.flush_begins = asyncio.Event()
        self.blocks_lost = self.dirty_cuts = 0

    def write(self, offset, data):
        self.visible[offset:offset + len(data)] = data
        self.cache += [(offset + at, data[at:at + BLOCK]) for at in range(0, len(data), BLOCK)]

    def write_back(self, blocks):
        for offset, data in blocks:
            self.medium[offset:offset + len(data)] = data
        self.cache = []

    def lose_power(self, chance):
        """Each block that was written since the last flush survives with this chance."""
        kept = [block for block in self.cache if self.random.random() < chance]
        self.dirty_cuts += bool(self.cache)
        self.blocks_lost += len(self.cache) - len(kept)
        self.write_back(kept)
        self.visible[:] = self.medium

    async def await_flush(self, seconds):
        self.flush_begins.clear()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.flush_begins.wait(), seconds)

    async def negotiate(self, reader, writer):
        writer.write(GREETING + struct.pack(">H", FIXED_NEWSTYLE | NO_ZEROES))
        await reader.readexactly(4)
        while True:
            _, option, length = struct.unpack(">QII", await reader.readexactly(16))
            await reader.readexactly(length)
            if option == OPTION_EXPORT_NAME:
                break
            writer.write(struct.pack(">QIII", OPTION_REPLY, option, UNSUPPORTED, 0))
        writer.write(struct.pack(">QH", len(self.medium), HAS_FLAGS | SEND_FLUSH))

    async def serve(self, reader, writer):
        with contextlib.suppress(asyncio.IncompleteReadError, ConnectionError):
            await self.negotiate(reader, writer)
            while True:
                header = await reader.readexactly(28)
                _, _, command, cookie, offset, length = struct.unpack(">IHHQQI", header)
                data = b""
                if command == READ:
                    data = self.visible[offset:offset + length]
                elif command == WRITE:
                    self.write(offset, await reader.readexactly(length))
                elif command == FLUSH:
                    self.flush_begins.set()
                    await asyncio.sleep(self.random.uniform(0.002, 0.02))
                    self.write_back(self.cache)
                else:
                    return
                writer.write(struct.pack(">IIQ", REPLY, 0, cookie) + data)
