      *> SPDX-License-Identifier: MIT
      *> CALL "objlock_lock_record" USING OBJLOCK-RECORD ERRC0100
      *> The record is KEY(1:KEY-LENGTH), or NUMBER if that is 0.
       01  OBJLOCK-RECORD.
           05  OBJLOCK-FILE            PIC X(10).
           05  OBJLOCK-LIBRARY         PIC X(10) VALUE "*LIBL".
           05  OBJLOCK-MEMBER          PIC X(10) VALUE "*FIRST".
           05  OBJLOCK-STATE           PIC X(10) VALUE "*UPDATE".
           05  OBJLOCK-SCOPE           PIC X(10) VALUE "*JOB".
           05  FILLER                  PIC X(6)  VALUE SPACES.
           05  OBJLOCK-NUMBER          BINARY-DOUBLE UNSIGNED VALUE 0.
           05  OBJLOCK-KEY-LENGTH      BINARY-LONG UNSIGNED VALUE 0.
           05  OBJLOCK-KEY             PIC X(255).
           05  FILLER                  PIC X(5).
