      * SPDX-License-Identifier: MIT
      * The fields of a PCB, under a level 01 of your own.
           05  PCB-NAME              PIC X(8).
           05  PCB-LEVEL             PIC X(2).
           05  PCB-STATUS            PIC X(2).
               88  PCB-OK            VALUE SPACES.
               88  PCB-DEADLOCK      VALUE "BC".
               88  PCB-TIMED-OUT     VALUE "BD".
               88  PCB-NONE-FREED    VALUE "FW".
               88  PCB-BAD-CLASS     VALUE "GL".
