      *> SPDX-License-Identifier: MIT
      *> CALL "QCMDEXC" USING QCMDEXC-COMMAND QCMDEXC-LENGTH
       01  QCMDEXC-COMMAND             PIC X(3000).
       01  QCMDEXC-LENGTH              PIC S9(10)V9(5) COMP-3
                                       VALUE 3000.
