      *> SPDX-License-Identifier: MIT
      *> The error code. BYTES-AVAILABLE is 0 after a success.
      *> Set BYTES-PROVIDED to 0 to make a failure an exception.
       01  ERRC0100.
           05  ERRC-BYTES-PROVIDED     PIC S9(9) BINARY VALUE 528.
           05  ERRC-BYTES-AVAILABLE    PIC S9(9) BINARY VALUE 0.
           05  ERRC-MESSAGE-ID         PIC X(7).
           05  FILLER                  PIC X.
           05  ERRC-MESSAGE-DATA       PIC X(512).
