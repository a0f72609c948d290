      * SPDX-License-Identifier: MIT
      * The application interface block, for OBJLTDLI: objlock_dli(3).
       01  AIB.
           05  AIBID                 PIC X(8) VALUE "DFSAIB".
           05  AIBLEN                PIC 9(9) BINARY VALUE 128.
           05  AIBSFUNC              PIC X(8) VALUE SPACES.
           05  AIBRSNM1              PIC X(8) VALUE "IOPCB".
           05  AIBRSNM2              PIC X(8) VALUE SPACES.
           05  FILLER                PIC X(8) VALUE LOW-VALUES.
           05  AIBOALEN              PIC 9(9) BINARY VALUE 0.
           05  AIBOAUSE              PIC 9(9) BINARY VALUE 0.
           05  FILLER                PIC X(12) VALUE LOW-VALUES.
           05  AIBRETRN              PIC 9(9) BINARY VALUE 0.
               88  AIB-OK            VALUE 0.
               88  AIB-BAD-CALL      VALUE 260.
               88  AIB-SEE-STATUS    VALUE 2304.
           05  AIBREASN              PIC 9(9) BINARY VALUE 0.
               88  AIB-NO-PCB        VALUE 520.
               88  AIB-BAD-OALEN     VALUE 528.
               88  AIB-BAD-LEN       VALUE 552.
           05  AIBERRXT              PIC 9(9) BINARY VALUE 0.
           05  AIB-TAIL              PIC X(52) VALUE LOW-VALUES.
           05  FILLER REDEFINES AIB-TAIL.
               10  AIBRSA1           USAGE POINTER.
