/* Lists of points as people have them, and what each should give. */
#ifndef IDBF_TESTS_GEOMETRY_LISTS_H
#define IDBF_TESTS_GEOMETRY_LISTS_H

#include "support.h"

typedef struct list {
  const char *text;
  outcome expected;
  idbf_reading reading;
} list;

#define PLAIN                                                                                      \
  { false, IDBF_BLANK_LINES_ASK, false }
#define CLOSED                                                                                     \
  { true, IDBF_BLANK_LINES_ASK, false }
#define SPLIT                                                                                      \
  { false, IDBF_BLANK_LINES_SPLIT, false }
#define IGNORE                                                                                     \
  { false, IDBF_BLANK_LINES_IGNORE, false }
#define DAT                                                                                        \
  { false, IDBF_BLANK_LINES_ASK, true }

/* A right triangle with sides of 1.5, 2 and 2.5. */
#define POINTS "0 0\n1.5 0\n1.5 2\n0 0\n"
#define TRIANGLE(note)                                                                             \
  { 0, 1, 6, 1.5, note }
/* A wedge with a blunt edge: a nose of two sides of 0.13, and two sides that end 0.01 apart. */
#define UPPER "1 .005\n.12 .05\n"
#define LOWER ".12 -.05\n1 -.005\n"
#define FOIL(note)                                                                                 \
  { 0, 1, 2.03229963, 0.0544, note }

static const list lists[] = {
    /* One triangle, many spellings. */
    {POINTS, TRIANGLE(NULL), PLAIN},
    {"\xef\xbb\xbfWing 3, rev. 2\r\n\r\nx,y\r\n0,0\r\n1.5,0\r\n1.5,2\r\n0,0\r\n,\r\nDrawn in "
     "1998\r\n",
     TRIANGLE(NULL), PLAIN},
    {"sep=;\nY;X;Remarks\n0;0;first one\n0;1,5\n2;1,5;;\n0;0", TRIANGLE(NULL), PLAIN},
    {"0,0\t0,0\n1,5\t0,0\n1,5\t2,0\n0,0\t0,0\n", TRIANGLE(NULL), PLAIN},
    {"  0.D0 0.D0 0\n 15.d-1 0 0\n1.5D+00 .2D1 -0\n0 0 0 ! back\n", TRIANGLE(NULL), PLAIN},
    {"0 0\n0 0\n1.5 0\n1.5 0\n1.5 2\n0 0\n0 0\n", TRIANGLE(NULL), PLAIN},
    {"0 0\n1.5 2\n1.5 0\n1.7e-7 0\n", TRIANGLE(NULL), PLAIN},
    {"0 0\n1.5 0\n# 9 9\n1.5 2\n", TRIANGLE(NULL), CLOSED},
    {",x,y,z\n0,0,0,0\n1,1.5,0,0\n2,1.5,2,0\n3,0,0,0\n", TRIANGLE(NULL), PLAIN},
    {"# index x y\n1 0 0\n2 1.5 0\n3 1.5 2\n4 0 0\n", TRIANGLE(NULL), PLAIN},
    {"Plot of x against y\n4\n" POINTS, TRIANGLE(NULL), PLAIN},
    {"x y\n0 0 0\n1.5 0 0\n1.5 2 0\n0 0 0\n", TRIANGLE(NULL), PLAIN},
    {"NACA 0012\n" POINTS "\nThickness: 7,83 %\n26/10/2001 http://example.org\n", TRIANGLE(NULL),
     PLAIN},
    {"x (mm) y (cm)\n0 0\n1500 0\n1500 200\n0 0\n", TRIANGLE("0.001 m"), PLAIN},
    {"x,z\nmm,mm\n0,0\n1500,0\n1500,2000\n0,0\n", TRIANGLE("0.001 m"), PLAIN},
    {"0 0 7\n1.5 0 7\n1.5 2 7\n0 0 7\n", TRIANGLE("z is 7"), PLAIN},
    {"Dimensions in mm\n" POINTS "2024-01-31 10:00\n", TRIANGLE("line 1 mentions a unit"), PLAIN},
    {"9\n" POINTS, TRIANGLE("there are 4"), PLAIN},
    {"chord 1.5\n" POINTS, TRIANGLE("taken as a title"), PLAIN},
    {"1.5 2\n1.5 0\n\n0 0\n1.5 0\n\n0 0\n1.5 2\n", TRIANGLE("part contours"), PLAIN},

    /* Several contours. */
    {POINTS "5 0\n6 0\n", {1, 1, 7, 1.5, NULL}, PLAIN},
    {POINTS "\n-1 -1\n-1 3\n2 3\n2 -1\n-1 -1\n", {0, 2, 20, 10.5, NULL}, PLAIN},
    {"contour,x,y\nleft wing,0,0\n,1,0\nfin,0,1\n\nfin,2,1\nleft wing,0,2\nleft wing,3,2\n",
     {3, 0, 6, 0, NULL},
     PLAIN},
    {"X\tY\tContour\n0\t0\t1\n1\t0\t1.0\n0\t1\t2\n1\t1\t2\n", {2, 0, 2, 0, NULL}, PLAIN},
    {"0 0\n9 0\n9 9\n0 9\n0 1\n", {1, 0, 35, 0, "-closed"}, PLAIN},

    /* Blank lines. */
    {"0 0\n1 0\n\n1 1\n0 1\n", REFUSED("before line 4 may part"), PLAIN},
    {"0 0\n1 0\n\n1 1\n0 1\n", {2, 0, 2, 0, NULL}, SPLIT},
    {"0 0\n1 0\n\n1 1\n0 1\n", {1, 0, 3, 0, NULL}, IGNORE},
    {"0 0\n1 0\n\n1 1\n0 1\n", {0, 1, 4, 1, NULL}, CLOSED},
    {"0 0\n1 0\n\n1 0\n1 1\n", {1, 0, 2, 0, NULL}, PLAIN},
    {"0 0\n\n1 0\n\n1 1\n\n", {1, 0, 2, 0, NULL}, PLAIN},
    {"0 0\n1.5 0\n  \n1.5 2\n0 0\n", TRIANGLE("is ignored"), PLAIN},
    {"-2 0\n-1 0\n\n0 0\n1.5 0\n\n1.5 2\n0 0\n", {1, 1, 7, 1.5, "part contours"}, PLAIN},
    {"0 0\n1 0\n\n1 1\n", REFUSED("line 4: the point (1, 1) stands alone"), SPLIT},

    /* Airfoils. */
    {"63-137 12%\n" UPPER "0 0\n" LOWER "\nFor gliders.\n", FOIL("airfoil"), DAT},
    {UPPER "0 0\n\n" LOWER, FOIL("airfoil"), DAT},
    {"Wedge\n-2.0 3.0 -2.5 3.5\n" UPPER "0 0\n" LOWER, FOIL("line 2 is skipped"), DAT},
    {"Wedge\n 3.  3.\n\n0 0\n.12 .05\n1 .005\n\n0 0\n" LOWER, FOIL("airfoil"), PLAIN},
    {"Wedge\n5 2\n" UPPER "0 0\n" LOWER, FOIL("number of points"), DAT},
    {"Wedge\n" UPPER "0 0\n" LOWER, {1, 0, 2.02229963, 0, "-closed"}, PLAIN},
    {"Two\n" UPPER "0 0\n" LOWER "999.0 999.0\n3 .005\n2.12 .05\n2 0\n2.12 -.05\n3 -.005\n",
     {0, 2, 4.06459926, 0.1088, "airfoil"},
     DAT},
    {"Cup\n2 1\n2 2\n0 2\n0 -2\n2 -2\n2 -1\n", {1, 0, 10, 0, "left open"}, DAT},
    {"Wedge\n30. 30.\n\n0 0\n.12 .05\n1 .005\n\n0 0\n" LOWER, REFUSED("line 2 gives 30 and 30"),
     DAT},

    /* Refusals. */
    {"", REFUSED("empty"), PLAIN},
    {"x,y\n", REFUSED("no line holds a point"), PLAIN},
    {"1 2\n1 2\n", REFUSED("stands alone"), PLAIN},
    {"0 0\n1 0\n", REFUSED("three different points"), CLOSED},
    {"0 0\n1 O\n1 1\n", REFUSED("line 2, '1 O'"), PLAIN},
    {"0 0\n1 0\nlower side\n1 1\n", REFUSED("line 3, 'lower side'"), PLAIN},
    {"0.0 O.5\n1 0\n1 1\n", REFUSED("line 1"), PLAIN},
    {"x,y\nabc,0\n1,0\n1,1\n", REFUSED("line 2"), PLAIN},
    {"#N/A,0\n1,0\n1,1\n", REFUSED("line 1"), PLAIN},
    {"0 0\n1 0\n1.5", REFUSED("line 3"), PLAIN},
    {"0 0\n1 0\nabc 1.5\n", REFUSED("line 3"), PLAIN},
    {"0 0\n1 0\n1.5-0.5\n", REFUSED("line 3"), PLAIN},
    {"0 0\n1 0 tip\n1 1\n", REFUSED("line 2, '1 0 tip', has more than a point"), PLAIN},
    {"0;0,5\n1.000;0,5\n1;1,5\n", REFUSED("line 2"), PLAIN},
    {"0,0,0,5\n1,5,0,5\n", REFUSED("too many numbers"), PLAIN},
    {"\"x\" \"y\"\n\"1\" 0.5 1\n\"2\" 1 2\n", REFUSED("more columns than the header"), PLAIN},
    {"x1,y1,x2,y2\n0,0,1,0\n1,0,1,1\n", REFUSED("more than one column"), PLAIN},
    {"r,theta\n1,0\n1,90\n", REFUSED("angle"), PLAIN},
    {"0 0\nnan 0\n1 1\n", REFUSED("line 2: a coordinate is NaN"), PLAIN},
    {"0 0\n1e200 0\n", REFUSED("line 2: a coordinate is past"), PLAIN},
    {"0 0 0\n1 0 0.5\n1 1 0\n", REFUSED("line 2, '1 0 0.5', has another z"), PLAIN},
    {"0 0 0\n1 0 nan\n1 1 0\n", REFUSED("line 2"), PLAIN},
    {"0 0\n1 1\n1 0\n0 1\n",
     REFUSED(
         "cross at (0.5, 0.5): the one from line 1 to line 2 and the one from line 3 to line 4"),
     PLAIN},
    {"0 0\n2 0\n1 0\n", REFUSED("overlap at (1, 0)"), PLAIN},
    {POINTS "1.5 1\n3 1\n", REFUSED("touch at (1.5, 1)"), PLAIN},
    {"0 0\n1 0\n\n0 0\n0 1\n\n0 0\n-1 0\n", REFUSED("three or more sides meet at (0, 0)"), SPLIT}};

enum { LISTS = sizeof lists / sizeof *lists };

#endif
